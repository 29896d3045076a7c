"""What is known of GNU Radio Companion's insides, as programs for the Python that runs it."""

#: The package that holds GRC.
MODULE = "gnuradio.grc"
#: Prints GRC's places as JSON. The per-user folder moved in 3.10.11, and the settings in 3.10.10.
#: conda's 3.10.12 takes the prefix as an argument, as later releases do.
PRINT_PLACES = """
import inspect, json, os, site, gnuradio
from gnuradio import gr
from gnuradio.grc.core.Config import Config
needs_prefix = "install_prefix" in inspect.signature(Config).parameters
config = Config(gr.version(), *[gr.prefix()] * needs_prefix, prefs=gr.prefs())
own = getattr(config, "hier_block_lib_dir", None)
if own is None:
    from gnuradio.grc.paths import get_state_directory
    own = get_state_directory()
print(json.dumps({
    "gnu_radio": gnuradio.__file__,
    "own_folder": str(own),
    "searched": config.block_paths,
    "config_file": os.path.join(gr.userconf_path(), "config.conf"),
    "local_blocks_path": gr.prefs().get_string("grc", "local_blocks_path", ""),
    "user_site": site.getusersitepackages(),
}))
"""
#: `grcc` itself is no Python script on Windows, and elsewhere may name another Python.
COMPILE = "import sys; from gnuradio.grc.compiler import main; sys.exit(main())"
