"""What a result has to say, without its wording."""


def codes(result):
    """The codes of a result's diagnostics, in their order."""
    return [diagnostic.code for diagnostic in result.diagnostics]


def caveats(result):
    """The codes of those that put the result in question."""
    return [diagnostic.code for diagnostic in result.diagnostics if diagnostic.severity == "caveat"]


def find(result, code):
    """The first diagnostic with this code, which must be there."""
    assert code in codes(result), codes(result)
    return result.diagnostics[codes(result).index(code)]


def json_codes(document, *severities):
    """The codes in the JSON document of a command, of these severities or of all."""
    return [entry["code"] for entry in document["diagnostics"] if not severities or entry["severity"] in severities]


def json_find(document, code):
    """The first diagnostic with this code in a JSON document, which must be there."""
    assert code in json_codes(document), json_codes(document)
    return document["diagnostics"][json_codes(document).index(code)]
