"""Parse a GNU Gama file, check its elements and attributes against the grammar, and gather them as text for `reader`.

Anything unknown is refused, since it could change the result. A *group* is an element that holds observations: obs,
height-differences, vectors or coordinates. It may end with their covariance matrix, cov-mat.
"""

import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from normal.common.wording import did_you_mean
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.decoding import read_text
from trussnet.formats.common.places import quote_cell
from trussnet.formats.common.xml_parsers import create_xml_parser

_ROOTS = ("gama-local", "gama-xml")  # the second is the older name
_SIGHT = "from to val stdev from_dh to_dh extern"
# By tag: the attributes that it may have.
_ATTRIBUTES = {
    **dict.fromkeys(_ROOTS, "version"),
    "network": "axes-xy angles epoch",
    "description": "",
    # Those after sigma-act only steer Gama's own solver and listing.
    "parameters": "latitude ellipsoid sigma-apr conf-pr tol-abs sigma-act "
    "algorithm cov-band language encoding angular angles update-constrained-coordinates",
    "points-observations": "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev",
    "point": "id x y z fix adj",
    "obs": "from from_dh orientation",
    **dict.fromkeys(("direction", "distance", "s-distance", "z-angle", "azimuth"), _SIGHT),
    "angle": "from bs fs to rs val stdev from_dh bs_dh fs_dh extern",
    "height-differences": "",
    "dh": "from to val stdev dist extern",
    "vectors": "",
    "vec": "from to dx dy dz from_dh to_dh extern",
    "coordinates": "extern",
    "cov-mat": "dim band",
}
# By tag: those that may stand within it. "" is the document itself.
_CHILDREN = {
    "": " ".join(_ROOTS),
    **dict.fromkeys(_ROOTS, "network"),
    "network": "description parameters points-observations",
    "points-observations": "point obs height-differences vectors coordinates",
    "obs": "direction distance angle s-distance z-angle azimuth dh cov-mat",
    "height-differences": "dh cov-mat",
    "vectors": "vec cov-mat",
    "coordinates": "point cov-mat",
}
# By parent and child: the child's attributes.
_GRAMMAR = {
    (parent, child): frozenset(_ATTRIBUTES[child].split())
    for parent, children in _CHILDREN.items()
    for child in children.split()
}
_MEASURED = frozenset(("direction", "distance", "angle", "s-distance", "z-angle", "azimuth", "dh"))


_REFUSED = "?"  # stands for the tag of an element that is not known, so that its children draw no further errors


@dataclass
class Element:
    """An element of the file, as far as the reader needs it."""

    attributes: dict[str, str]
    line: int
    first: int = 0  # the row of the first observation that follows its opening
    text: list[str] = field(default_factory=list)  # its content, in pieces


class Document:
    """The content of a Gama file.

    `tags`, `observations` (their attributes) and `lines` have one entry for each row of the model. So a vector gives
    three entries, with the tags dx, dy and dz, and an observed point gives coordinate-x and so on.
    """

    def __init__(self, context: ReadContext) -> None:
        self.context = context
        self.settings: list[Element] = []  # network and parameters
        self.descriptions: list[Element] = []
        self.points: list[tuple[dict[str, str], int, bool]] = []  # attributes, line, whether it is an observation
        self.tags: list[str] = []
        self.observations: list[dict[str, str]] = []
        self.lines: list[int] = []
        self.groups: list[Element] = []  # each with the defaults of its section among its attributes
        self.matrices: list[tuple[int, Element]] = []  # a group's number, and its cov-mat
        self._open = [""]  # the tags of the elements that are open
        self._defaults: dict[str, str] = {}
        self._entities = {"lt", "gt", "amp", "apos", "quot"}
        self._text = read_text(context.path, context)
        self._references = self._text.count("&")
        self._parser = create_xml_parser(self._stop_here, allow_doctype=True, check_entity=self._check_entity)
        self._parse()

    def at(self, line: int) -> str:
        """The place of a line."""
        return f"{self.context.path}, line {line}"

    def _parse(self) -> None:
        """Run the parser over the text. Stops if the XML is broken, or uses an entity that it does not define."""
        parser = self._parser
        text = self._text
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.AttlistDeclHandler = self._check_attribute_default
        # XML allows no blanks before its declaration, but editors put them there. The declaration is then
        # renamed to an instruction that means nothing, which keeps the line numbers.
        body = text.lstrip()
        if body != text:
            text = text[: len(text) - len(body)] + re.sub(r"\A<\?xml\s", "<?was ", body)
        try:
            parser.Parse(text.encode(errors="replace").decode(), True)
        except expat.ExpatError as error:
            self.context.stop(self.at(error.lineno), f"the XML is broken ({expat.ErrorString(error.code)}); repair it")
        if self._references:  # behind a DOCTYPE, expat drops an entity that it does not know without a word
            for reference in re.finditer(r"<!--.*?-->|<!\[CDATA\[.*?]]>|&([\w.:-]+);", text, re.DOTALL):
                if reference[1] and reference[1] not in self._entities:
                    line = text.count("\n", 0, reference.start()) + 1
                    self.context.stop(
                        self.at(line), f"the entity {quote_cell(reference[0])} is not defined; write its text"
                    )

    def _stop_here(self, text: str) -> NoReturn:
        """Stop at the line that the parser has reached."""
        self.context.stop(self.at(self._parser.CurrentLineNumber), text)

    def _check_entity(self, name: str, is_parameter: bool, text: str | None) -> None:
        """Accept the declaration of an entity if it stands for plain text of bounded length."""
        if is_parameter or text is None or re.search("[&<]", text):
            reason = "refers to another file, to another entity or to markup"
        elif len(text) * self._references > limits.ENTITY_CHARACTERS:
            reason = f"could expand past the limit of {limits.ENTITY_CHARACTERS:,} characters"
        else:
            self._entities.add(name)
            return
        self._stop_here(f"the entity {quote_cell(name)} {reason}; write its text in place")

    def _check_attribute_default(self, element: str, name: str, kind: object, default: str | None, *_: object) -> None:
        """Refuse a long default value in the DOCTYPE, since the parser would copy it into every element."""
        if len(default or "") > limits.DEFAULT_CHARACTERS:
            limit = f"{limits.DEFAULT_CHARACTERS} characters"
            self._stop_here(f"the default of {quote_cell(name)} passes the limit of {limit}; remove it")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        """Check an element that opens, and gather it."""
        line = self._parser.CurrentLineNumber
        parent = self._open[-1]
        allowed = _GRAMMAR.get((parent, tag))
        if allowed is None or not allowed.issuperset(attributes):
            tag = self._examine(parent, tag, attributes, line)
        self._open.append(tag)
        if tag in _MEASURED:
            if tag == "angle":  # the older names of its targets
                attributes = {{"to": "bs", "rs": "fs"}.get(name, name): text for name, text in attributes.items()}
            self.tags.append(tag)
            self.observations.append(attributes)
            self.lines.append(line)
        elif tag == "point":
            self.points.append((attributes, line, parent == "coordinates"))
            if parent == "coordinates":
                self._add_components("coordinate-", [axis for axis in "xyz" if axis in attributes], attributes, line)
        elif tag == "vec":
            self._add_components("", ["dx", "dy", "dz"], attributes, line)
        elif tag != _REFUSED:
            self._start_other(parent, tag, attributes, line)

    def _start_other(self, parent: str, tag: str, attributes: dict[str, str], line: int) -> None:
        """Gather an element that is neither a point nor an observation."""
        if parent == "points-observations":
            self.groups.append(Element(self._defaults | attributes, line, len(self.tags)))
        elif tag == "points-observations":
            self._defaults = attributes
        elif tag in ("network", "parameters"):
            self.settings.append(Element(attributes, line, len(self.tags)))
        elif tag in ("description", "cov-mat"):
            element = Element(attributes, line)
            self._parser.CharacterDataHandler = element.text.append
            if tag == "cov-mat":
                self.matrices.append((len(self.groups) - 1, element))
            else:
                self.descriptions.append(element)

    def _end(self, _: str) -> None:
        """Close an element, and stop collecting its text."""
        if self._open.pop() in ("description", "cov-mat"):
            self._parser.CharacterDataHandler = None

    def _add_components(self, prefix: str, names: list[str], attributes: dict[str, str], line: int) -> None:
        """Add a row for each of these attributes of a vector or an observed point, with its value as `val`."""
        for name in names:
            self.tags.append(prefix + name)
            self.observations.append({"from": attributes.get("id", ""), "val": attributes.get(name, ""), **attributes})
            self.lines.append(line)

    def _examine(self, parent: str, tag: str, attributes: dict[str, str], line: int) -> str:
        """Report what is not known of an element. Returns its tag without a namespace's prefix, or _REFUSED."""
        tag = tag.rpartition(":")[2]
        place = self.at(line)
        if not parent and tag not in _ROOTS:
            self.context.stop(place, f"the root is {quote_cell(tag)}; a GNU Gama input file has 'gama-local'")
        if len(self._open) > limits.NESTING:
            self.context.stop(place, f"elements are nested past the limit of {limits.NESTING}; close them")
        if (parent, tag) not in _GRAMMAR:
            if parent != _REFUSED:
                known = _CHILDREN.get(parent, "").split()
                self.context.error(
                    place, f"the element {quote_cell(tag)} is not known in <{parent}>{self._hint(tag, known)}"
                )
            return _REFUSED
        for name in sorted(attributes.keys() - _GRAMMAR[parent, tag]):
            if not name.startswith(("xmlns", "xsi:", "xml:")):
                hint = self._hint(name, _ATTRIBUTES[tag].split())
                self.context.error(place, f"the attribute {quote_cell(name)} of <{tag}> is not supported{hint}")
        return tag

    def _hint(self, name: str, known: list[str]) -> str:
        """The end of a message about an unknown name: the one that may be meant, or else the remedy."""
        return "" if self.context.full else did_you_mean(name, known) or "; remove it"
