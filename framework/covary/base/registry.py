"""Finding plugins by name, through pluggy and the entry-point group "covary"."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import attrs
import pluggy

from covary.base.errors import CovaryError, located, suggestion
from covary.base.forks import fork_safe_lock
from covary.base.released_names import RESERVED_NAMES

Factory = Callable[..., Any]

# Steps share one set of names, since any of them may stand in a pipeline's text.
STEP_KINDS = ("sampler", "transform", "repairer")
# So do distributions and functions, since either may stand before a bracket in a formula.
CALLABLE_KINDS = ("marginal", "function")
# The kinds that text can name. A format is chosen by a file instead.
KINDS = (*STEP_KINDS, *CALLABLE_KINDS)
# What stands for the package of a built-in plugin, and of one from `covary.register`.
BUILT_IN = "covary"
SCRIPT = "this program"

hookimpl = pluggy.HookimplMarker("covary")
_hookspec = pluggy.HookspecMarker("covary")


class _Hooks:
    """Each hook returns {name: factory}. A factory takes the plugin's options."""

    @_hookspec
    def covary_samplers(self) -> None: ...

    @_hookspec
    def covary_transforms(self) -> None: ...

    @_hookspec
    def covary_repairers(self) -> None: ...

    @_hookspec
    def covary_marginals(self) -> None: ...

    @_hookspec
    def covary_functions(self) -> None: ...

    @_hookspec
    def covary_formats(self) -> None: ...


@attrs.frozen
class Entry:
    """One plugin, as a hook lists it."""

    name: str
    kind: str
    factory: Factory
    package: str

    @cached_property
    def spellings(self) -> tuple[str, str]:
        """Its name alone, and with its package in front."""
        return folded(self.name), folded(f"{self.package}.{self.name}")

    @property
    def gives_way(self) -> bool:
        """Whether it is a built-in whose name anyone else may take."""
        return self.package == BUILT_IN and folded(self.name) not in RESERVED_NAMES

    @property
    def summary(self) -> str:
        """The first line of its docstring."""
        docstring = inspect.getdoc(self.factory) or ""
        return docstring.partition("\n")[0]


@lru_cache(maxsize=1024)
def folded(name: str) -> str:
    """A name whatever its letter case, and whether hyphens, underscores or spaces break it."""
    return re.sub(r"[-_ ]+", "-", name.strip().casefold())


def hook_entries(module: object, package: str) -> list[Entry]:
    """What one module's hooks list. It has a manager to itself, so its faults stay its own."""
    manager = pluggy.PluginManager("covary")
    manager.add_hookspecs(_Hooks)
    manager.register(module)
    manager.check_pending()
    entries = []
    for kind in (*KINDS, "format"):
        hook = getattr(manager.hook, f"covary_{kind}s")
        for listed in hook():
            entries += [Entry(name, kind, factory, package) for name, factory in listed.items()]
    are_sound = all(isinstance(entry.name, str) and callable(entry.factory) for entry in entries)
    if not entries or not are_sound:
        raise CovaryError("it needs a hook, marked @covary.hookimpl, that returns {name: factory}.")
    return entries


class Registry:
    """Every plugin that is installed or registered. They are loaded on first use."""

    def __init__(self) -> None:
        self._lock = fork_safe_lock()
        self._entries: list[Entry] | None = None
        # The list that was indexed, its length then, and the index.
        self._index: tuple[list[Entry], int, dict[str, list[Entry]]] = ([], 0, {})
        # A sentence on each package that failed to load.
        self.failures: list[str] = []

    @property
    def entries(self) -> list[Entry]:
        with self._lock:
            if self._entries is None:
                # A plugin that asks for another as it loads sees those found so far.
                self._entries = []
                try:
                    self._discover(self._entries)
                except BaseException:
                    # After Ctrl-C the next call starts again, or plugins would stay missing.
                    self._entries = None
                    self.failures.clear()
                    raise
            return self._entries

    def _discover(self, entries: list[Entry]) -> None:
        for package, point in _entry_points():
            try:
                entries.extend(hook_entries(point.load(), package))
            except (Exception, SystemExit) as error:
                self.failures.append(
                    f"The plugin '{point.name}' of the package {package} failed to load "
                    f"({type(error).__name__}: {error}). Update or uninstall it."
                )

    def add(self, entry: Entry, *, replace: bool) -> None:
        """Add a script's plugin. Only with `replace` may it take a package's name."""
        with self._lock:
            rivals = self._holders_of_name(entry)
            # A notebook cell may be run again, so a script may always replace its own.
            for rival in rivals:
                if not replace and rival.package != SCRIPT:
                    raise CovaryError(
                        f"the name '{entry.name}' belongs to the package {rival.package}. "
                        "Choose another, or pass replace=True."
                    )
            self._entries = [old for old in self.entries if old not in rivals] + [entry]

    def find(self, name: str, kinds: Sequence[str] = STEP_KINDS) -> Entry:
        """The one plugin of this name among these kinds."""
        found = self._named(name, kinds)
        found = [entry for entry in found if not entry.gives_way] or found
        if len(found) > 1:
            raise CovaryError(_clash(found))
        if not found:
            known = [entry for entry in self.entries if entry.kind in kinds]
            message = f"there is no {_in_words(kinds)} named '{name}'. {_advice(name, known)}"
            raise CovaryError(" ".join([message, *self.failures]))
        return found[0]

    def has(self, name: str, kinds: Sequence[str]) -> bool:
        return bool(self._named(name, kinds))

    def is_shadowed(self, entry: Entry) -> bool:
        """Whether it is a built-in that has given way, and so needs `covary.` before its name."""
        return entry.gives_way and bool(self._holders_of_name(entry))

    def clashes(self) -> list[str]:
        """A sentence on each name in text that several packages define."""
        holders = [self._holders_of_name(entry) for entry in self.entries if entry.kind in KINDS]
        return list(dict.fromkeys(_clash(found) for found in holders if len(found) > 1))

    def name_of(self, step: object) -> str:
        """The name under which a step's class is registered, or else the class's own."""
        for entry in self.entries:
            if entry.factory is type(step):
                return f"{BUILT_IN}.{entry.name}" if self.is_shadowed(entry) else entry.name
        return type(step).__name__

    def _named(self, name: str, kinds: Sequence[str]) -> list[Entry]:
        wanted = folded(name)
        return [entry for entry in self._by_spelling().get(wanted, ()) if entry.kind in kinds]

    def _by_spelling(self) -> dict[str, list[Entry]]:
        """An index of the entries, since a large model looks a name up for each of its inputs."""
        entries = self.entries
        indexed, count, index = self._index
        if indexed is not entries or count != len(entries):
            index = {}
            listed = list(entries)
            for entry in listed:
                for spelling in set(entry.spellings):
                    index.setdefault(spelling, []).append(entry)
            self._index = entries, len(listed), index
        return index

    def _holders_of_name(self, entry: Entry) -> list[Entry]:
        """The entries that cannot share a name with this one, and have its name."""
        families = (STEP_KINDS, CALLABLE_KINDS, [entry.kind])
        kinds = next(kinds for kinds in families if entry.kind in kinds)
        return [holder for holder in self._named(entry.name, kinds) if not holder.gives_way]


def _entry_points() -> list[tuple[str, Any]]:
    """Each entry point of the group "covary", after its package's name."""
    from importlib.metadata import entry_points

    points = []
    for point in entry_points(group="covary"):
        package = point.dist.name if point.dist else point.module
        points.append((package, point))
    # The built-ins load first, since a third party's module may use them as it is imported.
    return sorted(points, key=lambda pair: (pair[0] != BUILT_IN, pair[0]))


def _in_words(kinds: Sequence[str]) -> str:
    if kinds[0] == "marginal":
        return " or ".join(["distribution", *kinds[1:]])
    return "step" if len(kinds) > 1 else kinds[0]


def _advice(name: str, known: Sequence[Entry]) -> str:
    """A name that is spelt alike, or the plugin that calls itself a copula of that name."""
    for entry in known:
        if entry.summary.casefold().startswith(f"a {name.casefold()} copula"):
            return f"Did you mean '{entry.name}'?"
    return suggestion(name, [entry.name for entry in known])


def _clash(found: Sequence[Entry]) -> str:
    first = found[0]
    packages = " and ".join(entry.package for entry in found)
    return (
        f"the packages {packages} each define '{first.name}'. "
        f"Uninstall one, or write {first.package}.{first.name} to choose."
    )


registry = Registry()


def call_factory(
    name: str, factory: Factory, arguments: Sequence[object], options: Mapping[str, object]
) -> Any:
    """Call a plugin's factory, and turn its complaints into errors that name it."""
    with located(name):
        try:
            return factory(*arguments, **options)
        except (CovaryError, MemoryError):
            raise
        except Exception as error:
            check_arguments(factory, arguments, options)
            raise CovaryError(
                f"these parameters fail ({type(error).__name__}: {error})."
            ) from error


def check_arguments(
    factory: Factory, arguments: Sequence[object], options: Mapping[str, object]
) -> None:
    """Refuse arguments that do not fit the factory's signature, and list those that do."""
    try:
        signature = inspect.signature(factory)
    except (TypeError, ValueError):  # A function in C may have none.
        return
    try:
        signature.bind(*arguments, **options)
    except TypeError as error:
        takes = ", ".join(signature.parameters) or "no parameters"
        raise CovaryError(f"{error}. It takes {takes}.") from None
