<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
<testsuite name="chaos" tests="{{ rows | length }}" failures="{{ rows | selectattr('verdict', 'eq', 'FINDING') | list | length }}" errors="{{ rows | selectattr('verdict', 'eq', 'ERROR') | list | length }}" skipped="{{ rows | selectattr('verdict', 'eq', 'not run') | list | length }}">
{% for row in rows %}
  <testcase classname="{{ row.package }}" name="{{ row.label }}" time="{{ row.summary.seconds | round(3) }}">
{% for finding in row.summary.findings %}
    <failure type="{{ finding.kind }}" message="{{ finding.message | printable }}">location: {{ (finding.location or "unknown") | printable }}
input: {{ finding.input | printable }}
file: {{ (finding.file or "not saved") | printable }}</failure>
{% endfor %}
{% if row.verdict == "ERROR" %}
    <error message="the campaign ended with an error; the log has it"/>
{% elif row.verdict == "not run" %}
    <skipped/>
{% endif %}
  </testcase>
{% endfor %}
</testsuite>
</testsuites>
