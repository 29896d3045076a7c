"""`setup-grc`, with the real GRC and a home folder of the test's own."""

import os
import shutil
import sys
from pathlib import Path

import pytest
from gnuradio.tagpla.errors import InputError
from gnuradio.tagpla.installation import checks, grc_config
from gnuradio.tagpla.installation.companion import companion_python, describe_companion
from gnuradio.tagpla.installation.forwarder import remove_forwarder, write_forwarder
from gnuradio.tagpla.installation.grc_setup import set_up_companion

from support.commands import TAGPLA, run, run_grcc
from support.paths import ROOT

EMPTY_FLOWGRAPH = """
options:
  parameters: {id: empty, generate_options: no_gui}
  states: {coordinate: [8, 8], rotation: 0, state: enabled}
blocks: []
connections: []
metadata: {file_format: 1}
"""
IMPORT = "import gnuradio.tagpla as module; print(module.__file__)"


@pytest.fixture
def grc(tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith(("GR_", "GRC_", "XDG_", "PYTHON"))]:
        monkeypatch.delenv(name)
    (tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    companion = describe_companion(companion_python())
    for folder in (companion.own_folder, companion.config_file.parent):
        folder.mkdir(parents=True, exist_ok=True)
    return companion


class Installed:
    """The files that pip would put under `prefix`, with the module in `packages`."""

    def __init__(self, prefix, packages=None):
        self.packages = packages or prefix / "lib/python/site-packages"
        self.module = self.packages / "gnuradio/tagpla"
        self.blocks = prefix / "share/gnuradio/grc/blocks"
        shutil.copytree(ROOT / "python/tagpla", self.module, ignore=lambda *_: ["__pycache__"])
        shutil.copytree(ROOT / "grc", self.blocks)

    def setup_grc(self, *flags, status=0, **variables):
        environment = os.environ | {"PYTHONPATH": str(self.packages)} | variables
        return run(*TAGPLA, "setup-grc", *flags, status=status, env=environment).stderr

    def uninstall(self):
        shutil.rmtree(self.module)
        shutil.rmtree(self.blocks)


def in_home():
    paths = (path for path in Path.home().rglob("*") if ".cache" not in path.parts)
    return {path: path.read_bytes() for path in paths if not path.is_dir()}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["venv", "user", "where GRC looks, as under conda"])
def test_grc_is_quiet_after_setup_and_after_uninstalling(grc, tmp_path, kind):
    def complaints():
        return [line for line in run_grcc("grcc", "empty.grc").splitlines() if "tagpla" in line]

    prefix = tmp_path / "my prefix" if kind == "venv" else Path.home() / ".local"
    theirs = prefix / "share/gnuradio/grc/blocks" if "conda" in kind else "/their/blocks"
    grc.config_file.write_text(f"# Mine.\n[grc]\nlocal_blocks_path = {theirs}\n")
    Path("empty.grc").write_text(EMPTY_FLOWGRAPH)
    copy = Installed(prefix, None if kind == "venv" else grc.user_site)
    before = set(in_home())
    copy.setup_grc()
    assert ("nothing was added" in copy.setup_grc()) == ("conda" in kind)
    added = [path for path in set(in_home()) - before if path.suffix != ".pyc"]
    assert len(added) == {"venv": 2, "user": 1}.get(kind, 0)
    assert complaints() == []
    assert describe_companion(grc.python).definition_folders() == {copy.blocks}
    assert run(grc.python, "-c", IMPORT).stdout.startswith(str(copy.module))
    copy.uninstall()
    assert complaints() == []
    assert describe_companion(grc.python).definitions() == []
    error = run(grc.python, "-c", IMPORT, status=1).stderr
    assert error.endswith("ModuleNotFoundError: No module named 'gnuradio.tagpla'\n")


@pytest.mark.parametrize("module_is_link", [True, False])
def test_what_earlier_releases_left_is_reported_and_removed(grc, tmp_path, module_is_link):
    theirs = grc.own_folder / "their_block.block.yml"
    theirs.symlink_to(ROOT / "README.md")
    copy = Installed(tmp_path / "prefix")
    before = in_home()
    (grc.own_folder / "tagpla_gone.block.yml").symlink_to(tmp_path / "uninstalled")
    (grc.own_folder / "tagpla_eve.block.yml").symlink_to(ROOT / "grc/tagpla_eve.block.yml")
    module = grc.user_site / "gnuradio/tagpla"
    module.parent.mkdir(parents=True)
    if module_is_link:
        module.symlink_to(tmp_path / "uninstalled")
    else:
        module.mkdir()
        (module / "__init__.py").write_text("raise FileNotFoundError")
        module.with_name("tagpla.made-by-tagpla").touch()
    for name in ("tagpla_copied.block.yml", "tagpla_copied.block.yml.made-by-tagpla"):
        (grc.own_folder / name).touch()
    assert "removes old links" in next(checks._companion()).cure
    assert "Removed the old links" in copy.setup_grc()
    assert next(checks._companion()).detail == f"GRC sees the blocks in {copy.blocks}"
    copy.setup_grc("--undo")
    assert in_home() == before


def test_another_copy_is_refused_and_kept_even_under_an_old_mark(grc):
    other = Installed(Path.home() / ".local", grc.user_site)
    (grc.user_site / "gr_tagpla-0.2.0.dist-info").mkdir()
    (grc.user_site / "gnuradio/tagpla.made-by-tagpla").touch()
    copy = Installed(Path("prefix").resolve())
    assert "another copy" in copy.setup_grc(status=2)
    assert (other.module / "kernels.py").exists() and not grc.config_file.exists()


@pytest.mark.slow
@pytest.mark.parametrize("variable", ["GR_CONF_GRC_LOCAL_BLOCKS_PATH", "PYTHONNOUSERSITE"])
def test_a_change_that_grc_ignores_is_named_and_taken_back(grc, variable):
    before = in_home()
    assert variable in run(*TAGPLA, "setup-grc", status=1, env=os.environ | {variable: "1"}).stderr
    assert in_home() == before


def test_the_grc_of_another_gnu_radio_is_left_alone(grc, monkeypatch):
    monkeypatch.setattr(sys.modules["gnuradio"], "__file__", __file__)
    before = in_home()
    with pytest.raises(InputError, match=r"another GNU Radio.*gnuradio-grc"):
        list(set_up_companion(undo=False))
    assert in_home() == before
    finding = next(checks._companion())
    assert finding.status == "note" and "gnuradio-grc" in finding.cure


def test_a_file_of_the_users_in_the_forwarders_place_is_kept(grc):
    path = write_forwarder(grc.user_site)
    path.write_text("# Mine.")
    assert remove_forwarder(grc.user_site) is None
    with pytest.raises(InputError, match="Move it"):
        write_forwarder(grc.user_site)
    assert path.read_text() == "# Mine."


def test_the_forwarder_gives_way_to_a_pythons_own_copy(grc):
    write_forwarder(grc.user_site)
    own = Path("own/gnuradio/tagpla").resolve()
    own.mkdir(parents=True)
    (own / "__init__.py").touch()
    last = f"import sys; sys.path.append({str(own.parents[1])!r}); {IMPORT}"
    assert run(grc.python, "-c", last).stdout.startswith(str(own))
    assert remove_forwarder(grc.user_site) and list(grc.user_site.iterdir()) == []


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (None, "/system:/ours"),
        ("[log]\nlocal_blocks_path = /no\nlog_level = info", "/system:/ours"),
        ("[grc]\n# local_blocks_path = /no\n", "/system:/ours"),
        ("[grc]\nlocal_blocks_path =\nlast = 1\n", "/ours"),
        ("[GRC] # \udce9\r\n  Local_Blocks_Path=/a b:/c  # Mine\r\n", "/a b:/c:/ours"),
        ("[grc]\nlocal_blocks_path = /a\n[grc]\nlocal_blocks_path = /b", "/b:/ours"),
    ],
)
def test_gnu_radio_reads_the_added_folder_and_undoing_restores_every_byte(tmp_path, text, value):
    config = tmp_path / "config.conf"
    if text is not None:
        config.write_bytes(text.encode(errors="surrogateescape"))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    grc_config.add_folder(config, Path("/ours"), inherited="/system")
    code = "from gnuradio import gr; print(gr.prefs().get_string('grc', 'local_blocks_path', ''))"
    environment = os.environ | {"GR_PREFS_PATH": str(tmp_path)}
    assert run(sys.executable, "-c", code, env=environment).stdout == f"{value}\n"
    assert grc_config.remove_folder(config) == "/ours"
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_later_edits_and_a_linked_config_file_are_kept(tmp_path):
    config, real = tmp_path / "config.conf", tmp_path / "dotfile"
    config.symlink_to(real)
    grc_config.add_folder(config, Path("/ours"), inherited="")
    real.write_text(real.read_text().replace("/ours", "/ours:/new") + "editor = vi\n")
    grc_config.remove_folder(config)
    assert config.is_symlink()
    assert real.read_text() == "[grc]\nlocal_blocks_path = /new\neditor = vi\n"


@pytest.mark.parametrize("name", ["/a#b", "/a:b", "/a\nb"])
def test_a_folder_that_the_settings_cannot_name(tmp_path, name):
    with pytest.raises(InputError, match="another folder"):
        grc_config.add_folder(tmp_path / "config.conf", Path(name), inherited="")
    assert list(tmp_path.iterdir()) == []
