/* Parses a document with namespaces, in two pieces, as a reader of a stream would. */
#include <expat.h>
#include <stddef.h>
#include <stdint.h>

enum { EVENT_LIMIT = 50000 };

struct reader {
    XML_Parser parser;
    unsigned events;
};

/* This release sets no bound of its own on the expansion of entities. */
static void count(void *data) {
    struct reader *reader = data;
    if (++reader->events == EVENT_LIMIT) XML_StopParser(reader->parser, XML_FALSE);
}

static void on_start(void *data, const char *name, const char **attributes) { count(data); }
static void on_name(void *data, const char *name) { count(data); }
static void on_text(void *data, const char *text, int length) { count(data); }
static void on_instruction(void *data, const char *target, const char *text) { count(data); }

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    XML_Parser parser = XML_ParserCreateNS(NULL, '|');
    struct reader reader = {parser, 0};
    /* The default salt is random, and the coverage would be too. */
    XML_SetHashSalt(parser, 1);
    XML_SetUserData(parser, &reader);
    XML_SetParamEntityParsing(parser, XML_PARAM_ENTITY_PARSING_ALWAYS);
    XML_SetElementHandler(parser, on_start, on_name);
    XML_SetCharacterDataHandler(parser, on_text);
    XML_SetCommentHandler(parser, on_name);
    XML_SetProcessingInstructionHandler(parser, on_instruction);
    const char *text = (const char *)data;
    if (XML_Parse(parser, text, size / 2, XML_FALSE) == XML_STATUS_OK)
        XML_Parse(parser, text + size / 2, size - size / 2, XML_TRUE);
    XML_ParserFree(parser);
    return 0;
}
