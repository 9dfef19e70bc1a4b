import re
from pathlib import Path

import pytest
from babel.messages.extract import extract_from_dir
from hypothesis import given
from hypothesis import strategies as st

from dashboards import wording
from dashboards.language import CATALOGUES, language, preferred
from ingest.kinds import KINDS
from tests.support.product import telltale

TEMPLATES, ITALIAN = CATALOGUES.with_name("templates"), language("it")


def test_the_catalogue_has_the_words_of_the_templates_and_no_others():
    found = extract_from_dir(TEMPLATES, [("*.html", "jinja2.ext:babel_extract")], {"*.html": {"silent": "false"}})
    assert {message for _, _, message, *_ in found} == set(ITALIAN.words)


@pytest.mark.parametrize("template", sorted(TEMPLATES.glob("*.html")), ids=lambda path: Path(path).stem)
def test_a_template_has_no_words_outside_the_catalogue(template):
    text = re.sub(r"(?s){{.*?}}|{%.*?%}|<!doctype html>", "", template.read_text())
    shown = re.sub(r"(?s)<.*?>|&amp;", " ", text) + " ".join(re.findall(r'(?:alt|title|aria-label)="([^"]*)', text))
    assert set(re.findall("[A-Za-z]{2,}", shown)) <= {"Telltale", "Hz"}


def test_translations_keep_their_places():
    for english, italian in (ITALIAN.words | ITALIAN.sentences).items():
        places = [sorted(re.findall(r"%\(\w+\)s|%%|{[#+]?\w+}", text)) for text in (english, italian)]
        assert places[0] == places[1], english


def test_what_a_custodian_is_told_is_translated():
    told = [*wording.VERDICTS.values(), *wording._TASKS.values(), *wording.FAULTS.values(), *wording.SYMBOLS]
    for text in told + [kind.heading for kind in KINDS.values()]:
        ITALIAN.unknown.clear()
        assert ITALIAN._say(text) != text and not ITALIAN.unknown


@pytest.mark.parametrize(
    ("english", "italian"),
    [
        (
            "St. Anne's wall (c1) reads 2.5 mm, above 2 mm. Inspect the place and the gauge.",
            "St. Anne's wall (c1) segna 2.5 mm, sopra 2 mm. Ispezionare il punto e lo strumento.",
        ),
        (
            "β has fallen from 4.83 to 4.19 for nave vault: collapse: -0.60 from stiffness, -0.04 from tie-rods.",
            "β è sceso da 4.83 a 4.19 per volta nave: collasso: -0.60 per la rigidezza, -0.04 per le catene.",
        ),
        (
            "Tie-rod r1 has lost tension: 3 of 50 kN remain; r2 carried 80 kN for a time.",
            "La catena r1 ha perso tiro: restano 3 kN su 50; r2 ha portato per un certo tempo 80 kN.",
        ),
        ("No data so far from wind, Nave and aisle (c1).", "Finora nessun dato da wind, Nave and aisle (c1)."),
        ("+0.12 %, and -0.30 % before this baseline", "+0.12 %, e -0.30 % prima di questo riferimento"),
        ("about 1 in 70,000", "circa 1 su 70\N{NARROW NO-BREAK SPACE}000"),
        ("bay, bonded: the last equilibrium, at β 2.5", "bay, aderente: l'ultimo equilibrio, a β 2.5"),
        ("bay: under 40% of its loads", "bay: sotto una quota dei carichi pari a 40%"),
    ],
)
def test_results_are_translated_around_their_names_and_numbers(english, italian):
    assert ITALIAN.say(english) == italian


@given(st.text(alphabet="0123456789 .-+%", max_size=12), st.text(max_size=40))
def test_no_digit_is_lost_or_moved(number, name):
    said = f"{name} reads {number} mm, above 2 mm. It was: {name}"
    assert re.findall(r"\d", ITALIAN.say(said)) == re.findall(r"\d", said)


@pytest.mark.parametrize(
    ("header", "code"),
    [("it-IT,it;q=0.9,en;q=0.8", "it"), ("de,en;q=0.5,it;q=0.7", "it"), ("en-US,it", "en"), ("de", "en")],
)
def test_the_browser_chooses(header, code):
    assert preferred(header).code == code


@pytest.mark.slow
def test_the_picture_of_the_model_is_lettered_in_the_language_of_the_site(tmp_path):
    telltale("init", tmp_path / "church", "--church", "22,8,7,1.4")
    file = tmp_path / "church" / "site.toml"
    file.write_text(file.read_text().replace("[site]\n", '[site]\nlanguage = "it"\n'))
    telltale("check", file.parent, "--plot", tmp_path / "church.svg")
    lettering = " ".join(re.findall("<!-- (.*?) -->", (tmp_path / "church.svg").read_text()))
    assert all(words in lettering for words in ("Da −x e −y", "Spaccato", "Pianta a z", "Sezione a y", "sezione"))
    assert not re.search("support|springs|section|tie-rod", lettering)
