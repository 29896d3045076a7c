"""What is known of GNU Radio Companion's insides, as programs for the Python that runs it."""

#: Prints GRC's per-user folder, which moved in 3.10.11, and then every folder that it searches.
PRINT_FOLDERS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
needs_prefix = "install_prefix" in inspect.signature(Config).parameters
config = Config(gr.version(), *[gr.prefix()] * needs_prefix, prefs=gr.prefs())
own = getattr(config, "hier_block_lib_dir", None)
if own is None:
    from gnuradio.grc.paths import get_state_directory
    own = get_state_directory()
print(own, *config.block_paths, sep="\\n")
"""
#: `grcc` itself is no Python script on Windows, and elsewhere may name another Python.
COMPILE = "import sys; from gnuradio.grc.compiler import main; sys.exit(main())"
