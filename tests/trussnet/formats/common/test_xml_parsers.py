"""An XML parser allows a DOCTYPE and entities only as far as its reader asks for them."""

import pytest

from trussnet.formats.common.xml_parsers import create_xml_parser

DOCTYPE = "<!DOCTYPE a><a/>"
ENTITY = '<!DOCTYPE a [<!ENTITY name "text">]><a>&name;</a>'


def refuse(reason):
    raise ValueError(reason)


@pytest.mark.parametrize(("text", "allow_doctype"), [(DOCTYPE, False), (ENTITY, False), (ENTITY, True)])
def test_what_is_not_asked_for_is_refused(text, allow_doctype):
    with pytest.raises(ValueError):
        create_xml_parser(refuse, allow_doctype=allow_doctype).Parse(text, True)


def test_a_reader_may_check_each_entity_itself():
    seen = []
    create_xml_parser(refuse, allow_doctype=True, check_entity=lambda *entity: seen.append(entity)).Parse(ENTITY, True)
    assert seen == [("name", False, "text")]
