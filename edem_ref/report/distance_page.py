"""The result of `distance` as one HTML page, with the witness drawn on the program's graph."""

from edem_ref.fault_distance.results import Distance
from edem_ref.report.program_graph import program_graph
from edem_ref.report.rendering import html_environment


def distance_page(result: Distance, *, name: str) -> str:
    """A model has no graph, so its page only lists the faults."""
    program = result.program if result.witness else None
    graph = program and program_graph(program, result.calls_of_faults)
    template = html_environment().get_template("distance.html")
    return template.render(name=name, result=result, graph=graph)
