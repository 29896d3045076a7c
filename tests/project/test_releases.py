"""Nothing that a release offered has gone."""

from public_surface import surface

from support.paths import FIXTURES


def test_every_release_keeps_its_names_arguments_flags_blocks_and_fields(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    promised = {line for p in FIXTURES.glob("surface_*.txt") for line in p.read_text().splitlines()}
    assert {line.split()[0] for line in promised} == {"python", "grc", "command", "json"}
    # These are written another way now. `test_grc` holds their order and types to the Python's.
    rewritten = {line for line in promised if "authenticator_detector inputs" in line}
    assert sorted(promised - rewritten - surface()) == []
