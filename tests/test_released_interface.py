"""All that a release offered to scripts is still offered."""

import pytest

from tests.support import interface


def released(*beginnings):
    lines = [line for path in interface.RECORDS.glob("*.txt") for line in path.read_text().splitlines()]
    chosen = {line for line in lines if line.startswith(beginnings)}
    assert chosen
    return chosen


def test_every_released_command_flag_and_site_file_key_is_still_there():
    assert released("command ", "key ") - interface.declared() == set()


@pytest.mark.long
def test_every_released_json_key_of_the_commands_on_files_is_still_printed(tmp_path):
    printed = interface.json_keys(interface.answers(interface.file_commands(tmp_path)))
    assert released("json analyse ") - printed == set()


@pytest.mark.long
def test_every_released_route_metric_and_json_key_of_a_site_is_still_given(tmp_path):
    site = interface.stored_site(tmp_path, 3)
    given = interface.json_keys(interface.answers(interface.site_commands(site))) | interface.served(site)
    (first := tmp_path / "first").mkdir()  # the record has some of that sample's sensor ids as keys
    given |= interface.json_keys(interface.answers({"status": ["status", interface.stored_site(first)]}))
    assert released("json ", "route ", "page ", "metric ") - released("json analyse ") - given == set()
