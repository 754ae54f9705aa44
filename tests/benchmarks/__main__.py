import importlib
import sys
import warnings

warnings.simplefilter("ignore")
ALL = ["drawing", "composing", "structures", "copulas", "learning", "analysing", "preparing"]
ALL += ["reordering", "matrices", "repair", "command", "cliffs"]
for name in sys.argv[1:] or ALL:
    module = importlib.import_module(f"benchmarks.{name}")
    print(
        f"\n### {module.__doc__}\n\n| case | seconds | measured | target | also "
        "|\n|---|---|---|---|---|"
    )
    module.run()
