import importlib
import sys
import warnings

warnings.simplefilter("ignore")
for name in sys.argv[1:] or ["drawing", "preparing", "reordering", "matrices", "repair", "command"]:
    module = importlib.import_module(f"benchmarks.{name}")
    print(
        f"\n### {module.__doc__}\n\n| case | seconds | measured | target | also "
        "|\n|---|---|---|---|---|"
    )
    module.run()
