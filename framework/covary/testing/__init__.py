"""The conformance suite for plugins: `covary.testing.check(MyPlugin)`."""

from covary.testing.hooks import check_hooks, has_hooks
from covary.testing.plugins import check_plugin

__all__ = ["check"]


def check(plugin: object, *arguments: object, **options: object) -> None:
    """Test that a plugin keeps its contract, and raise AssertionError if it does not.

    The tests cover shapes, seeding, pickling, that the input is left untouched, the correlation
    that is reported, and each promise that is declared. They are seeded, and a correct plugin
    fails with a probability below 1e-4.

    A `covary.Copula` must draw uniform columns over its whole range, treat its inputs alike, and
    grow more dependent with its parameter. Each formula that it gives must agree with its draws.

    A format must read back each model, matrix and table that it agrees to write, with numbers
    good to about six digits. It must write rows that come in several chunks, and refuse junk with
    `CovaryError`. If it only reads, junk is all that can be tried, so test its reading yourself.

    Parameters
    ----------
    plugin : object
        Anything that a hook lists, or that holds hooks:

        - a sampler, transform or repairer, as a class, an instance, or text such as
          "t-copula(df=3)";
        - a marginal, as its factory (a function or a class), its text, or anything else that
          `covary.marginal` takes;
        - a `covary.Format`, as a class, an instance, or its name. It need not be registered;
        - a function of formulas that is registered, or its name;
        - a module or an object with hooks. Everything that they list is checked.
    *arguments
        The parameters with which a class, a factory or a name is called.
    **options
        Its named parameters. For a module or an object with hooks, each keyword is the name of
        one of its plugins, and gives that plugin's parameters as a tuple or a dict:
        `check(my_module, kumaraswamy=(2, 3), my_sampler={"df": 4})`.

    Raises
    ------
    AssertionError
        At a plugin's first fault, or if it cannot be built from the parameters given. For hooks,
        the message has a line for each plugin that failed.

    Warns
    -----
    CovaryWarning
        If hooks list plugins that cannot be built without parameters, and were given none. The
        warning names them, and the others are still checked.

    Notes
    -----
    A function of one number could be a quantile function or a factory. With no parameters given,
    it is taken as a quantile function if it turns a probability into a number.

    Examples
    --------
    >>> import covary.testing
    >>> covary.testing.check("shrink")
    >>> covary.testing.check("parquet")

    A marginal's factory is followed by its parameters.

    >>> def wait(mean):
    ...     return covary.marginal(f"gamma(2, scale={mean / 2})")
    >>> covary.testing.check(wait, mean=3)

    A fault names the plugin and what it did wrong.

    >>> def downhill(p):
    ...     return -p
    >>> covary.testing.check(downhill)
    Traceback (most recent call last):
    AssertionError: downhill fails the conformance suite: ...
    """
    if has_hooks(plugin):
        check_hooks(plugin, arguments, options)
    else:
        check_plugin(plugin, arguments, options)
