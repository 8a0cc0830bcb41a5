<?xml version="1.0" encoding="UTF-8"?>
{% set failures = rows | selectattr('verdict', 'eq', 'FINDING') | list | length %}
{% set errors = rows | selectattr('verdict', 'eq', 'ERROR') | list | length %}
<testsuites name="chaos" tests="{{ rows | length }}" failures="{{ failures }}" errors="{{ errors }}">
<testsuite name="chaos" tests="{{ rows | length }}" failures="{{ failures }}" errors="{{ errors }}" skipped="0">
{% for row in rows %}
{% set failing = row.findings | selectattr('fails') | list %}
{% set place = failing[0].place if failing else none %}
  <testcase classname="{{ row.package }}" name="{{ row.title | printable }}" time="{{ row.summary.seconds | round(3) }}"{% if place %} file="{{ place.file | printable }}" line="{{ place.line }}"{% endif %}>
{# Readers show only a case's first failure, and some only its text. #}
{% if failing %}
    <failure type="{{ failing[0].kind }}" message="{{ failing[0].message | printable }}">{% for finding in failing %}
{{ finding.message | printable }}
{{ finding.headline | printable }}
input: {{ finding.input | printable }}
file: {{ (finding.file or "not saved") | printable }}
{% for frame in finding.stack %}
    {{ frame | printable }}
{% endfor %}

{% endfor %}</failure>
{% elif row.verdict == "ERROR" %}
    <error message="{{ row.summary.error | printable }}">{{ row.summary.error | printable }}</error>
{% endif %}
{% if failing | length < row.findings | length %}
    <system-out>{% for finding in row.findings if not finding.fails %}
{{ finding.headline | printable }}
{% endfor %}</system-out>
{% endif %}
  </testcase>
{% endfor %}
</testsuite>
</testsuites>
