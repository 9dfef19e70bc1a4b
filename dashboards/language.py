"""The languages of pages, messages and reports, from the gettext catalogues in `locale`.

A template's own words are looked up as usual. Results and alarms are worded once, in English, and are stored and served
so. Their sentences are in the catalogue too, under the context `result`, with places for what varies: `{name}` stays
as it is, `{#number}` is a number, and `{+part}` is looked up in turn. So earlier years' alarms are translated too.
"""

import re
from collections.abc import Callable
from datetime import date, datetime, tzinfo
from functools import cache, lru_cache
from pathlib import Path
from typing import Literal, get_args

Code = Literal["en", "it"]
CATALOGUES = Path(__file__).with_name("locale")
RESULT = "result"
_PLACE = re.compile(r"\{([#+]?)(\w+)\}")
_FILLINGS = {
    "": r"(?:(?![;:] ).)+?",
    "+": r"(?:(?!; ).)+?",
    "#": r"(?:[≤≥] )?[-+]?(?:\d[\d,]*\.?\d*(?:e[-+]?\d+)?|inf|nan)(?: ?%)?",
}
_JOINTS = ("; ", ": ", ", ", " and ", " or ")
_LONGEST_SENTENCE = 3000


class Language:
    def __init__(self, code: Code) -> None:
        self.code = code
        self.words, self.sentences = dict[str, str](), dict[str, str]()
        self.unknown: set[str] = set()  # lately, the parts of results that the catalogue lacks; names are among them
        if code != "en":
            from babel.messages.pofile import read_po

            with (CATALOGUES / f"{code}.po").open("rb") as file:
                for entry in (entry for entry in read_po(file) if entry.id and entry.string):
                    (self.sentences if entry.context == RESULT else self.words)[str(entry.id)] = str(entry.string)
        forms = sorted(filter(_PLACE.search, self.sentences), key=lambda form: -len(_PLACE.sub("", form)))
        self._forms = [(max(_PLACE.split(form)[::3], key=len), _expression(form), form) for form in forms]
        self.say = lru_cache(4096)(self._say)

    def gettext(self, text: str) -> str:
        return self.words.get(text, text)

    def number(self, text: str) -> str:
        """A comma between thousands would be read as a decimal one."""
        return text if self.code == "en" else re.sub(r"(?<=\d),(?=\d{3})", "\N{NARROW NO-BREAK SPACE}", text)

    def day(self, when: date) -> str:
        return f"{when:%d %b %Y}" if self.code == "en" else f"{when:%d/%m/%Y}"

    def moment(self, when: datetime, zone: tzinfo | None) -> str:
        return f"{self.day(local := when.astimezone(zone))}, {local:%H:%M %Z}"

    def _say(self, text: str) -> str:
        """A result in this language. What the catalogue lacks stays as it is."""
        if self.code == "en" or not re.search("[A-Za-z]{2}", text):
            return self.number(text)
        if "\n" in text:
            return "\n".join(map(self.say, text.split("\n")))
        if (core := text.strip().removesuffix(".")) != text:
            return text.replace(core, self.say(core), 1)
        pieces, said = text.split(". "), []
        while pieces:
            found = self._known(piece := pieces.pop(0))
            if found is None and pieces and (found := self._known(f"{piece}. {pieces[0]}")):  # as in St. Peter's
                pieces.pop(0)
            said.append(found or self._in_parts(piece))
        return ". ".join(said)

    def _known(self, sentence: str) -> str | None:
        if found := self.sentences.get(sentence):
            return found
        if sentence[:1].isupper() and (found := self.sentences.get(sentence[0].lower() + sentence[1:])):
            return found[0].upper() + found[1:]
        for clue, expression, form in self._forms if len(sentence) <= _LONGEST_SENTENCE else ():
            if clue in sentence and (match := expression.fullmatch(sentence)):
                ways: dict[str, Callable[[str], str]] = {"": str, "#": self.number, "+": self.say}
                filled = {name: ways[kind](match[name]) for kind, name in _PLACE.findall(form)}
                return _PLACE.sub(lambda place, filled=filled: filled[place[2]], self.sentences[form])  # type: ignore[misc]
        return None

    def _in_parts(self, sentence: str) -> str:
        for joint in (joint for joint in _JOINTS if joint in sentence):
            spoken = f" {self.sentences[joint.strip()]} " if joint[0] == " " else joint
            return spoken.join(map(self.say, sentence.split(joint)))
        if len(self.unknown) > 1000:
            self.unknown.clear()
        self.unknown.add(sentence)
        return sentence


def _expression(form: str) -> re.Pattern[str]:
    parts = _PLACE.split(form)
    places = [f"(?P<{name}>{_FILLINGS[kind]})" for kind, name in zip(parts[1::3], parts[2::3], strict=True)]
    if form.endswith(f": {{+{parts[-2]}}}"):  # only what follows a colon may be a list
        places[-1] = f"(?P<{parts[-2]}>.+)"
    return re.compile("".join(re.escape(text) + place for text, place in zip(parts[::3], [*places, ""], strict=True)))


@cache
def language(code: Code) -> Language:
    return Language(code)


def preferred(accept_language: str, otherwise: Code = "en") -> Language:
    """The best that a browser's Accept-Language asks for."""
    asked = re.findall(
        r"(?:^|,)\s*([a-z]{2})(?:-\w+)*\s*(?:;\s*q=(\d(?:\.\d{0,3})?))?(?=\s*(?:,|$))", accept_language[:500].lower()
    )
    known = [(float(weight or 1), -place, code) for place, (code, weight) in enumerate(asked) if code in get_args(Code)]
    return language(max(known)[2] if known and max(known)[0] else otherwise)
