"""What a model offers to the hybrid search."""

from typing import Protocol

from relocator.base.geo import Floats, Ints
from relocator.search.bounds.assignment import AssignmentProgram, AssignmentResult
from relocator.search.bounds.lagrangian import Bound, Fixings, Relaxation
from relocator.search.genetic.evolution import Member, Operators


class Space(Operators, Protocol):
    """A model's layouts, as the hybrid search needs to see them."""

    fixings: Fixings
    # Every layout's cost is a whole number.
    integral: bool
    # The open sites settle the cost, so that branching on sites can finish a proof.
    sites_settle_cost: bool
    # The work of making one child, and of one iteration of the bound.
    child_work: float
    bound_work: float
    # Children are dear, so the search leans on the layouts that the bound favours.
    is_large: bool

    @property
    def relaxation(self) -> Relaxation: ...

    def improve(self, chosen: Ints) -> Member:
        """A member that is at least as good as these sites of the relaxation."""

    def mix(self, better: Member, other: Member) -> Member:
        """A member with the best regions of both; `better` itself if none is found."""

    def first_multipliers(self, member: Member) -> Floats: ...

    def program(
        self, fixings: Fixings, bound: Bound, slack: float, most_pairs: float
    ) -> AssignmentProgram | None:
        """The program of the layouts within `slack` of the bound; None if it has too many pairs."""

    def member_from(self, program: AssignmentProgram, answer: AssignmentResult) -> Member: ...
