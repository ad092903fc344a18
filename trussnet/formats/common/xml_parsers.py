"""The one place where XML parsers are made, for Gama, DynaML and workbooks.

The readers use expat directly, because they need its line numbers. An XML entity can expand a small file to any size,
or name another file, so a reader has to ask for what it allows.
"""

from collections.abc import Callable
from typing import NoReturn
from xml.parsers import expat


def create_xml_parser(
    refuse: Callable[[str], NoReturn],
    *,
    allow_doctype: bool = False,
    check_entity: Callable[[str, bool, str | None], None] | None = None,
) -> "expat.XMLParserType":
    """An expat parser that calls `refuse`, with the reason, at a declaration that is not allowed.

    By default a DOCTYPE is refused, and with it all entities. With `allow_doctype`, entities are still refused, unless
    `check_entity` is given. That gets each one's name, whether it is a parameter entity, and its text (None if it
    stands in another file), and must raise for one that is not safe.
    """

    def on_doctype(*_: object) -> None:
        """Refuse a DOCTYPE."""
        refuse("it declares a DOCTYPE")

    def on_entity(name: str, is_parameter: bool, text: str | None, *_: object) -> None:
        """Refuse the declaration of an entity, or have it checked."""
        if check_entity is None:
            refuse("entities are not read; write their text in place")
        check_entity(name, is_parameter, text)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = on_entity
    if not allow_doctype:
        parser.StartDoctypeDeclHandler = on_doctype
    return parser
