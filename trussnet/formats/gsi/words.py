"""Split a GSI file into its words, and check their form.

A line of the file is a *block* of *words*, such as `31..00+00012345`. A word has a *head* of six characters, a sign,
and 8 or 16 characters of data. The head opens with the word's index, which says what it holds (31 is a slope distance);
its fifth character is the input mode, and its sixth the unit. Files that were edited by hand or by format programs
break these rules in small ways; such an *odd* word is read if its meaning is certain, with a warning.
"""

import re
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from normal.common.arrays import Bools, Ints
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.decoding import read_text
from trussnet.formats.common.places import LinePlaces, quote_cell

Strings: TypeAlias = NDArray[np.str_]

WIDTHS = 8, 16  # of the data
_SIGN_AT = 6  # the position of the sign in a regular word
_LONGEST = 28  # characters that are kept of a word; only remarks have more
_HEAD = r"\d\d[\d.]{4}[-+]"
_ANY_HEAD = r"\d\d[\d.]{0,5}[-+]"
# Data of a regular width may hold blanks.
_DATA = rf"\S{{16}}|\S{{8}}|.{{8}}(?= +{_ANY_HEAD}| *$)|(?:(?! {_HEAD}).){{16}}"
# A line break, a comment, a word, or any other scrap of text.
_TOKEN = re.compile(rf"(?m)\n|^[!#].*|{_ANY_HEAD}(?:{_DATA})(?=\s|$)|\S+")

# The indices of words that hold text: the point (11), the station (16) and code blocks (41 to 49).
_TEXTS = (11, 16, *range(41, 50))
# All indices that are read: those, the circles, distances, prism constant, coordinates and heights.
_READ = (*_TEXTS, 21, 22, 31, 32, 33, 51, *range(81, 89))
# The instrument, times, the circle's offset, what is known of a distance that is already corrected, and remarks.
_HARMLESS = (12, 13, 17, 18, 19, 25, 52, 53, 58, 59, *range(71, 80))
_HARMLESS_LONG = (*range(531, 539), *range(560, 563), *range(590, 596), 913, 914)
_LEVELLING = (*range(330, 337), *range(571, 575))  # the words of a digital level
_LONG_INDICES = 33, 53, 56, 57, 59, 91  # a third digit belongs to these; after others it is the block's number

NO_WORD = "is no GSI word, which has 6 characters, a sign, and 8 or 16 more; mend the line, or put ! before it"


class Words:
    """The words of a file.

    These arrays have one entry for each word: `index`, `mode`, `unit`, `sign`, `data` (text), `width` (of the data),
    `has_odd_head`, and `block`, the number of its block from 0. `count` is the number of blocks, and `place` gives each
    one's line.
    """

    def __init__(self, path: Path, context: ReadContext) -> None:
        self.context = context
        self._odd: dict[str, list[Ints]] = {}  # by how they break the format: words
        tokens, lines = _tokenise(read_text(path, context))
        is_comment = np.isin(tokens.astype("U1"), ("!", "#"))
        self.comment_lines = lines[is_comment]
        tokens = tokens[~is_comment]
        lines = lines[~is_comment]
        sign_at, is_word = _find_signs(tokens)
        if not is_word.any():
            text = "this is no GSI file, which has words such as 110001+00000012; export it as GSI-8 or GSI-16"
            context.stop(path, text)
        inside = (lines >= lines[is_word][0]) & (lines <= lines[is_word][-1])
        self.title_lines = np.unique(lines[~inside])  # text above the first block, or below the last
        self._tokens = tokens[inside]
        self._word_place = LinePlaces(str(path), lines[inside])
        numbers, self.block = np.unique(lines[inside], return_inverse=True)
        self.place = LinePlaces(str(path), numbers)
        self.count = len(numbers)
        self._take_apart(sign_at[inside])
        self._refuse_levelling(is_word[inside])
        self.refuse(np.flatnonzero(~is_word[inside]), NO_WORD)
        context.check()
        self._check_indices()
        self._check_texts()
        context.check()

    def _take_apart(self, sign_at: Ints) -> None:
        """Fill in the arrays of the words, given the position of each one's sign."""
        letters = _characters(self._tokens)
        rows = np.arange(len(letters))
        self.has_odd_head = sign_at != _SIGN_AT
        digits = letters[:, :3].view(np.int32).astype(np.intp) - ord("0")
        index = 10 * digits[:, 0] + digits[:, 1]
        is_long = _are_digits(letters[:, 2]) & np.isin(index, _LONG_INDICES)
        self.index = np.where(is_long, 10 * index + digits[:, 2], index)
        self.mode = np.where(self.has_odd_head, ".", letters[:, 4])
        self.unit = np.where(sign_at > 2, letters[rows, sign_at - 1], ".")
        self.sign = np.where(letters[rows, sign_at] == "-", -1, 1)
        self.width = np.char.str_len(self._tokens) - sign_at - 1
        data = np.zeros(len(letters), f"U{max(self.width.max(), 1)}")
        for at in np.unique(sign_at).tolist():
            has_sign_there = sign_at == at
            after_sign = np.ascontiguousarray(letters[has_sign_there, at + 1 :])
            data[has_sign_there] = after_sign.view(f"U{_LONGEST - at - 1}")[:, 0]  # joins the characters of each row
        self.data = np.char.strip(data)
        self._is_filled = ~np.char.endswith(self.data, "--")  # dashes stand for no value

    def refuse(self, words: Ints, text: str) -> None:
        """Record an error for each of these words. The text follows the quoted word."""
        wrong = np.zeros(len(self._tokens), bool)
        wrong[words] = True
        self.context.flag(wrong, self._word_place, lambda word: f"{quote_cell(str(self._tokens[word]))} {text}")

    def mark_odd(self, words: Ints, text: str) -> None:
        """Remember words that were read, though they break the format. `text` says how."""
        self._odd.setdefault(text, []).append(words)

    def warn_of_odd_words(self) -> None:
        """Warn once of each way in which words break the format."""
        for text, parts in self._odd.items():
            words = np.concatenate(parts)
            if len(words):
                first = int(words.min())
                more = f" (likewise {len(words) - 1:,} more word(s))" if len(words) > 1 else ""
                self.context.warn(
                    "gsi-irregular-word",
                    self._word_place(first),
                    f"{quote_cell(str(self._tokens[first]))} {text}{more}",
                )

    def _refuse_levelling(self, is_word: Bools) -> None:
        """Stop at the first word of a digital level."""
        levelled = is_word & np.isin(self.index, _LEVELLING)
        if levelled.any():
            text = "these are a digital level's readings, which are not read; give a table of from, to, dh and length"
            self.context.stop(self._word_place(int(levelled.argmax())), text)

    def _check_indices(self) -> None:
        """Refuse the first word of each unknown index, and any word that its block has already."""
        first = np.unique(self.index, return_index=True)[1]
        unknown = first[~np.isin(self.index[first], _READ + _HARMLESS + _HARMLESS_LONG)]
        self.refuse(unknown, "is a word that is not known, and could change the result; export without it")
        # An index has at most three digits, so this key is unique to a block and an index.
        first_in_block = np.unique(self.block * 1000 + self.index, return_index=True)[1]
        repeats = np.setdiff1d(np.flatnonzero(np.isin(self.index, _READ)), first_in_block)
        self.refuse(repeats, "repeats a word of its line; start each block on a new line")

    def _check_texts(self) -> None:
        """Mark texts of an irregular width as odd, since a name that was edited by hand seldom keeps its width."""
        odd = np.flatnonzero(np.isin(self.index, _TEXTS) & ~np.isin(self.width, WIDTHS))
        self.refuse(odd[np.char.str_len(self._tokens[odd]) == _LONGEST], NO_WORD)
        self.mark_odd(odd, "has not 8 or 16 characters after its sign, and was read as it stands")

    def of(self, *indices: int) -> Ints:
        """The positions of the words that have one of these indices, and hold a value."""
        return np.flatnonzero(np.isin(self.index, indices) & self._is_filled)

    def blocks_with(self, words: Ints) -> Bools:
        """Which blocks (blocks,) hold any of the words at these positions."""
        return np.bincount(self.block[words], minlength=self.count) > 0

    def has(self, *indices: int) -> Bools:
        """Which blocks (blocks,) hold a value under one of these indices."""
        return self.blocks_with(self.of(*indices))

    def texts(self, index: int) -> Strings:
        """Each block's word of this index (blocks,), without the zeros that pad it; "" for none."""
        words = self.of(index)
        texts = np.zeros(self.count, self.data.dtype)
        texts[self.block[words]] = strip_padding(self.data[words])
        return texts


def strip_padding(names: Strings) -> Strings:
    """Names without their leading zeros. One of zeros alone becomes "0"."""
    bare = np.char.strip(np.char.lstrip(names, "0"))
    return np.where(bare == "", "0", bare)


def _tokenise(text: str) -> tuple[Strings, Ints]:
    """The words, comments and other scraps of text, and the line of each."""
    lines = (line.strip(" \t\x02\x03\x1a").removeprefix("*") for line in re.split(r"\r\n|\r|\n", text))
    tokens = np.array(_TOKEN.findall("\n".join(lines) + "\n"), f"U{_LONGEST}")
    is_break = tokens == "\n"
    return tokens[~is_break], np.cumsum(is_break)[~is_break] + 1


def _characters(tokens: Strings) -> Strings:
    """The tokens as an array (tokens, _LONGEST) of single characters."""
    return tokens.view("U1").reshape(-1, _LONGEST)


def _are_digits(letters: Strings) -> Bools:
    """Which single characters are ASCII digits."""
    return np.asarray((letters >= "0") & (letters <= "9"))


def _find_signs(tokens: Strings) -> tuple[Ints, Bools]:
    """The position of each token's sign, and whether the token is a word.

    In a word, either the head or the data may have an irregular width, but not both.
    """
    heads = _characters(tokens)[:, : _SIGN_AT + 2]
    is_sign = (heads == "+") | (heads == "-")
    is_digit = _are_digits(heads)
    # The sign is the first character that is no digit or point, unless one stands at its regular place in a token of
    # regular length.
    sign_at = (~is_digit & (heads != ".")).argmax(axis=1)
    sizes = np.char.str_len(tokens)
    sign_at[is_sign[:, _SIGN_AT] & np.isin(sizes - _SIGN_AT - 1, WIDTHS)] = _SIGN_AT
    widths = sizes - sign_at - 1
    is_word = is_digit[:, :2].all(axis=1) & is_sign[np.arange(len(heads)), sign_at]
    return sign_at, is_word & (np.isin(widths, WIDTHS) | ((sign_at == _SIGN_AT) & (widths > 0)))
