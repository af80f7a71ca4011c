"""The templates' environment, in which a value is always text and never markup."""

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined


def printable(value: object) -> object:
    """Spell out the characters that would hide or reorder text, or that UTF-8 cannot hold.

    >>> print(printable("a\\u202eb"))
    a\\u202eb
    """
    if type(value) is not str or value.isprintable():
        return value
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in value)


def html_environment(*others: BaseLoader) -> Environment:
    """With the package's templates, and those of `others`."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader("edem_ref.report"), *others]),
        autoescape=True,
        finalize=printable,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["grouped"] = "{:,}".format
    return environment
