"""The templates' environment, in which a value is always text and never markup."""

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined

from edem_ref.errors import printable


def _visible(value: object) -> object:
    """Spell out the characters that would hide or reorder text, or that UTF-8 cannot hold."""
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def html_environment(*others: BaseLoader) -> Environment:
    """With the package's templates, and those of `others`."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader("edem_ref.report"), *others]),
        autoescape=True,
        finalize=_visible,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["grouped"] = "{:,}".format
    return environment
