"""Decode the code blocks of a GSI file in one layout (see `layouts`): stations, heights and coordinates.

A `Decoding` reports nothing itself. It collects all that speaks against its layout as findings, so that `choice` can
try several layouts, and report only those of the one that it picks. Arrays go either by block (every line of the file)
or by code block, as their docstrings say.

A *block* is a line of the file, and a *word* one numbered field in it. A *code block* has a code in word 41 and
information in words 42 to 49, to each of which the layout gives a `Role`. A *pointing* is a block with readings to a
target, and a *record* one that states a station. `hi` and `ht` are the heights of instrument and target. A length is
*bare* if it names no unit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, last_marked_row
from normal.common.groupby import group_ids
from trussnet.formats.common.places import quote_cell
from trussnet.formats.gsi import amounts
from trussnet.formats.gsi.blocks import Blocks, carry_down
from trussnet.formats.gsi.layouts import NO_CODES, PLAIN, SCALE_CODE, SPELT_OUT, Layout, Role
from trussnet.formats.gsi.words import Strings

_INFORMATION = range(42, 50)  # the words after the code
_TRIPOD = 0.1, 2.5  # metres; a number in this range beside the name of a point suggests a station
_HIGHEST_INSTRUMENT = 3.0  # metres; a larger number is no height of a tripod
_LONGEST_POLE = 6.0  # metres; a larger number is no height of a target
_FIRST_FREE_CODE = 100  # a layout that reserves codes leaves those from here on to the user
_LENGTH_ROLES = Role.HI, Role.HT, Role.EAST, Role.NORTH, Role.HEIGHT


class Finding(NamedTuple):
    """Something to say of some blocks."""

    code: str  # of the diagnostic, if it becomes one
    blocks: Ints
    text: Callable[[int], str]  # the message for one of the blocks


class CodeBlocks:
    """The code blocks of a file, before any layout is applied. `rows` are their numbers among all blocks.

    `codes` has one entry for each. `texts`, `is_filled`, `lengths` (in metres) and `lacks_unit` also have a column for
    each of the words 42 to 49. `declared` are the user's points, and `targets` those of the pointings.
    """

    def __init__(self, blocks: Blocks, declared: Strings) -> None:
        words = blocks.words
        self.blocks = blocks
        self.declared = declared
        self.rows = np.flatnonzero(words.has(41))
        negative = words.blocks_with(np.intersect1d(words.of(41), np.flatnonzero(words.sign < 0)))[self.rows]
        self.codes = np.char.add(np.where(negative, "-", ""), np.char.upper(words.texts(41)[self.rows]))
        self.texts = np.stack([words.texts(index)[self.rows] for index in _INFORMATION], axis=1)
        self.is_filled = np.char.strip(self.texts, "0.") != ""  # recorders fill unused words with zeros
        lengths = [amounts.read_code_lengths(words, index, blocks.foot) for index in _INFORMATION]
        self.lengths = np.stack([metres[self.rows] for metres, _ in lengths], axis=1)
        self.lacks_unit = np.stack([bare[self.rows] for _, bare in lengths], axis=1)
        self.targets = blocks.point[blocks.is_pointing]


class Decoding:
    """The code blocks as one layout reads them.

    The public arrays have one entry for each block of the file: whether it `opens` a setup, with its `station`; the
    heights `hi` and `ht`; a `point` with its `point_place`; and whether it `is_used`. NaN or "" stands for none.
    """

    def __init__(self, source: CodeBlocks, layout: Layout) -> None:
        self.layout = layout
        self._source = source
        self._blocks = source.blocks
        self.faults: list[Finding] = []  # the file cannot be read so
        self.doubts: list[Finding] = []  # it can, but was hardly meant so
        self.corrections: list[Finding] = []  # of the measurements, which are not applied
        self.unknown: list[Finding] = []  # codes that the layout reserves, and that may be corrections
        self.caveats: list[Finding] = []
        self.warnings: list[Finding] = []
        self._roles = self._assign_roles()
        self._lengths = self._scale_bare_lengths()
        self.opens = self._has(Role.STATION)
        self.hi = self._length(Role.HI)
        self.ht = self._length(Role.HT)
        self.station = self._name_stations()
        self.point = self._text(Role.POINT)
        self.point_place = np.stack([self._length(role) for role in (Role.EAST, Role.NORTH, Role.HEIGHT)], axis=1)
        self.is_used = self._has(Role.STATION, Role.HT, Role.FORESIGHT, Role.START)
        self._check_words()
        self._check_other_codes()
        self._check_foresights()
        self._knows_backsights = self._check_backsights()

    @property
    def target_heights(self) -> Floats:
        """The target height that holds at each block. Word 87 and the codes both state them."""
        return carry_down(np.where(np.isnan(self.ht), self._blocks.ht, self.ht))

    @property
    def has_likely_heights(self) -> bool:
        """Whether every height is one that a tripod or a pole can have."""
        return not ((np.abs(self.hi) > _HIGHEST_INSTRUMENT) | (np.abs(self.ht) > _LONGEST_POLE)).any()

    @property
    def is_likely(self) -> bool:
        """Whether this reads as a survey: it begins with a station, and its names and heights are plausible."""
        blocks = self._blocks
        names_station = self.opens | blocks.is_record | blocks.words.has(16, 84)
        begins_with_station = names_station[: blocks.is_pointing.argmax() + 1].any()
        is_known = np.isin(self.station, np.r_[self._source.targets, self._source.declared])
        # Beside the instrument's own records of stations, a name alone is rather a point's description.
        has_stations = (~np.isnan(self.hi) | (is_known & ~blocks.is_record.any()))[self.opens].all()
        return bool(begins_with_station and has_stations and self.has_likely_heights and self._knows_backsights)

    def _assign_roles(self) -> Ints:
        """The `Role` of each word (code blocks, 8) in this layout."""
        source = self._source
        roles = np.zeros(source.texts.shape, np.intp)
        for code, word_roles in self.layout.roles.items():
            roles[source.codes == code, : len(word_roles)] = word_roles
        if self.layout is PLAIN:  # its codes may just describe points, so they count only with their words filled
            is_station = (roles[:, 0] == Role.STATION) & (source.texts[:, 0] != "")
            if self._blocks.is_record.any():
                is_station &= source.texts[:, 1] != ""
            is_height = (roles[:, 0] == Role.HT) & (source.texts[:, 0] != "") & is_station.any()
            roles[~is_station & ~is_height] = Role.NONE
        return roles

    def _scale_bare_lengths(self) -> Floats:
        """The lengths (code blocks, 8) in metres.

        Those without a unit may count in the finer last place of the distances. They are taken so if the highest
        instrument would otherwise be higher than any tripod.
        """
        source = self._source
        words = self._blocks.words
        is_bare_hi = (self._roles == Role.HI) & source.lacks_unit & (source.lengths > 0)
        if not is_bare_hi.any():
            return source.lengths
        rows = source.rows[is_bare_hi.any(axis=1)]
        highest = source.lengths[is_bare_hi].max()
        finer = amounts.last_place_of_distances(words) / 1e-3
        if highest * finer <= _HIGHEST_INSTRUMENT < highest:
            text = "the lengths in the code blocks name no unit, and were read to the last place of the distances"
            self.warnings.append(Finding("gsi-code-unit-assumed", rows[:1], lambda _: text))
            return np.where(source.lacks_unit, (source.lengths * finer).round(8), source.lengths)
        if amounts.is_in_feet(words) and highest < self._blocks.foot:
            doubt = "the heights in the code blocks were read in 0.001 ft, but may be in 0.01 ft; write them as 5.25"
            self.caveats.append(Finding("gsi-code-unit-doubtful", rows[:1], lambda _: doubt))
        return source.lengths

    def _has(self, *roles: Role) -> Bools:
        """Which blocks have a word in one of these roles."""
        result = np.zeros(len(self._blocks), bool)
        result[self._source.rows] = np.isin(self._roles, roles).any(axis=1)
        return result

    def _length(self, role: Role) -> Floats:
        """Each block's word in this role, in metres; or NaN."""
        rows, columns = np.nonzero(self._roles == role)
        result = np.full(len(self._blocks), np.nan)
        result[self._source.rows[rows]] = self._lengths[rows, columns]
        return result

    def _text(self, role: Role, keep_zero: bool = False) -> Strings:
        """Each block's word in this role, as text; or "". A word of zeros counts as empty, unless `keep_zero`."""
        rows, columns = np.nonzero((self._roles == role) & (self._source.is_filled | keep_zero))
        result = np.zeros(len(self._blocks), self._source.texts.dtype)
        result[self._source.rows[rows]] = self._source.texts[rows, columns]
        return result

    def _code(self, block: int) -> str:
        """The code of a block that is a code block."""
        return str(self._source.codes[np.searchsorted(self._source.rows, block)])

    def _add_finding(self, into: list[Finding], code: str, wrong: Bools, text: Callable[[int], str]) -> None:
        """Add a finding if `wrong` marks any block. The text for a block continues "the code '2' ..."."""
        if wrong.any():
            into.append(
                Finding(code, np.flatnonzero(wrong), lambda at: f"the code {quote_cell(self._code(at))} {text(at)}")
            )

    def _add_code_finding(self, into: list[Finding], code: str, wrong: Bools, text: Callable[[int], str]) -> None:
        """As `_add_finding`, where `wrong` has an entry for each code block."""
        by_block = np.zeros(len(self._blocks), bool)
        by_block[self._source.rows[wrong]] = True
        self._add_finding(into, code, by_block, text)

    def _name_stations(self) -> Strings:
        """The station of each block that opens a setup.

        In a traverse, one that is not named is its start, or the last foresight.
        """
        source = self._source
        blocks = self._blocks
        names = self._text(Role.STATION, keep_zero=not self.layout.traverse_code)
        if self.layout.traverse_code:
            # For each block that names a later station: the start, or a leg's foresight, which is else its next target.
            ahead = self._text(Role.START)
            legs = source.rows[source.codes == self.layout.traverse_code]
            following = np.append(source.targets, "")[np.searchsorted(np.flatnonzero(blocks.is_pointing), legs)]
            foresights = self._text(Role.FORESIGHT)[legs]
            ahead[legs] = np.where(foresights == "", following, foresights)
            implied = np.append(ahead, "")[last_marked_row(ahead != "")]
            moves_on = self.opens & (names == "") & (implied != "")
            self._add_finding(
                self.warnings,
                "gsi-station-assumed",
                moves_on,
                lambda at: f"names no station, so it is {quote_cell(str(implied[at]))}",
            )
            names = np.where(moves_on, implied, names)
        self._add_finding(
            self.faults,
            "gsi-station-unnamed",
            self.opens & (names == ""),
            lambda _: "names no station; give it as word 42",
        )
        return names

    def _check_words(self) -> None:
        """Find lengths that are no numbers, filled words that have no role, and azimuths, which are not applied."""
        source = self._source
        roles = self._roles
        no_number = np.isin(roles, _LENGTH_ROLES) & (source.texts != "") & np.isnan(source.lengths)
        self._add_code_finding(
            self.faults,
            "gsi-no-number",
            no_number.any(axis=1),
            self._word_message(no_number, "which is no number; correct it"),
        )
        is_unused = (roles == Role.NONE) & source.is_filled & roles.any(axis=1, keepdims=True)
        unused_text = self._word_message(is_unused, f"which is not used in the layout {self.layout.name}")
        # A date or a remark may follow a station; but other words show that a code was meant otherwise.
        may_have_remark = (roles[:, 0] == Role.STATION) & (self.layout is PLAIN)
        self._add_code_finding(self.warnings, "gsi-word-not-used", is_unused.any(axis=1) & may_have_remark, unused_text)
        self._add_code_finding(self.doubts, "gsi-word-not-used", is_unused.any(axis=1) & ~may_have_remark, unused_text)
        azimuths = ((roles == Role.AZIMUTH) & source.is_filled).any(axis=1)
        remedy = "to orient the network by it, give it as an observation in a table"
        self._add_code_finding(
            self.caveats, "gsi-azimuth-not-used", azimuths, lambda _: f"gives an azimuth, which is not used; {remedy}"
        )

    def _word_message(self, marked: Bools, text: str) -> Callable[[int], str]:
        """A function that gives a block's message: its first word that is `marked` (code blocks,
        8), and then the text.
        """

        def describe(block: int) -> str:
            """The message for one block."""
            row = np.searchsorted(self._source.rows, block)
            column = int(marked[row].argmax())
            return f"has {quote_cell(str(self._source.texts[row, column]))} in word {_INFORMATION[column]}, {text}"

        return describe

    def _check_other_codes(self) -> None:
        """Find the codes without a role that correct the readings, or may do so. The others only describe points."""
        source = self._source
        layout = self.layout
        if layout is NO_CODES:
            return
        # A scale of 1 changes nothing, and nor does a correction of zero.
        is_neutral = (source.codes == SCALE_CODE) & np.isin(np.char.rstrip(source.texts[:, 0], "0"), ("1", "1."))
        has_amount = (np.abs(source.lengths) > 0).any(axis=1) & ~is_neutral
        corrects = np.isin(source.codes, list(layout.corrections)) & has_amount
        corrects |= np.isin(source.codes, list(SPELT_OUT))
        effects = {**layout.corrections, **SPELT_OUT}
        remedy = "correct the readings for it, and put ! before the line"
        self._add_code_finding(
            self.corrections,
            "gsi-correction",
            corrects,
            lambda at: f"{effects[self._code(at)]}, which is not applied; {remedy}",
        )
        if layout.descriptive is None:
            self._check_for_stations()
            return
        reserved = {str(code) for code in range(1 - _FIRST_FREE_CODE, _FIRST_FREE_CODE) if code}
        reserved -= {*layout.roles, *layout.corrections, *layout.descriptive}
        text = f"is not read in the layout {layout.name}, and may change or delete readings; if so, {remedy}"
        self._add_code_finding(
            self.unknown,
            "gsi-reserved-code",
            np.isin(source.codes, list(reserved)),
            lambda _: f"{text}; else only do that",
        )

    def _check_for_stations(self) -> None:
        """Find the codes without a role that look like a station: a point's name, beside a number
        that suits a tripod.
        """
        source = self._source
        has_stations = self.opens.any() or self._blocks.is_record.any()
        points = source.targets if has_stations else np.r_[source.targets, source.declared]
        is_height = (source.lengths >= _TRIPOD[0]) & (source.lengths <= _TRIPOD[1])
        resembles_station = np.isin(source.texts[:, 0], points) & is_height[:, 1]
        resembles_station |= np.isin(source.codes, points) & is_height[:, 0]
        remedy = "write it as code 2, with the name in word 42 and the height in 43; else put ! before the line"
        self._add_code_finding(
            self.faults,
            "gsi-possible-station",
            resembles_station & ~self._roles.any(axis=1),
            lambda _: f"may be a station; if it is one, {remedy}",
        )
        if not has_stations and not self._blocks.words.has(16, 84).any():  # some offices name each station by a code
            text = f"is the name of a point, and no station is named; if it is one, {remedy}"
            self._add_code_finding(self.caveats, "gsi-possible-station", np.isin(source.codes, points), lambda _: text)

    def _is_sighted(self, names: Strings, groups: Ints) -> Bools:
        """Whether each block's name is the target of a pointing in the block's group."""
        blocks = self._blocks
        rows = np.flatnonzero(names != "")
        result = np.zeros(len(blocks), bool)
        if len(rows):
            keys = group_ids(np.r_[groups[rows], groups[blocks.is_pointing]], np.r_[names[rows], self._source.targets])
            result[rows] = np.isin(keys[: len(rows)], keys[len(rows) :])
        return result

    def _check_foresights(self) -> None:
        """Find the foresights that no pointing follows, before the next foresight or station."""
        names = self._text(Role.FORESIGHT)
        groups = last_marked_row(self._has(Role.FORESIGHT, Role.STATION))
        unseen = (names != "") & ~self._is_sighted(names, groups)
        has_pointings = np.isin(groups, groups[self._blocks.is_pointing])

        def describe(block: int) -> str:
            """The message for a block whose foresight is not sighted."""
            return f"names the foresight {quote_cell(str(names[block]))}, but no pointing to it follows"

        self._add_finding(
            self.faults,
            "gsi-foresight-not-sighted",
            unseen & has_pointings,
            lambda at: f"{describe(at)}; let word 11 agree with it",
        )
        self._add_finding(self.doubts, "gsi-foresight-not-sighted", unseen & ~has_pointings, describe)

    def _check_backsights(self) -> bool:
        """Find backsights without a pointing, and target heights carried into a new setup.

        Returns whether at least half of the backsights are points of the survey.
        """
        blocks = self._blocks
        names = self._text(Role.BACKSIGHT)
        is_named = names != ""
        is_sighted = self._is_sighted(names, last_marked_row(self.opens))
        remedy = "if the circle was only set on it, add that reading as a pointing"
        self._add_finding(
            self.warnings,
            "gsi-backsight-not-sighted",
            is_named & ~is_sighted,
            lambda at: (
                f"names the backsight {quote_cell(str(names[at]))}, but the setup has no pointing to it; {remedy}"
            ),
        )
        if self.layout.traverse_code:  # such a layout gives a height with each foresight, so an old one is suspect
            stated = last_marked_row(~np.isnan(self.ht) | ~np.isnan(blocks.ht))
            setups = last_marked_row(self.opens)
            stale = blocks.is_pointing & ~np.isnan(blocks.v.values) & (stated >= 0) & (stated < setups)
            self._add_finding(
                self.warnings,
                "gsi-target-height-carried",
                np.isin(np.arange(len(blocks)), setups[stale]),
                lambda _: (
                    "is followed by a pointing without a target's height, so the last one holds; code 13 gives it"
                ),
            )
        is_known = is_sighted | np.isin(names, np.r_[self._source.declared, self.station[self.opens]])
        return bool(2 * (is_named & is_known).sum() >= is_named.sum())
