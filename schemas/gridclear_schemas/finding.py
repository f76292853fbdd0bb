"""What a study found, in words."""

from typing import Annotated, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

Certainty = Literal["proven", "range", "bound", "search", "screen", "incomplete", "not_found"]


class StudyFinding(TypedDict):
    """For people to read. The wording may change between releases, so programs should read the figures."""

    headline: Annotated[str, Field(description="The answer, in one short sentence.")]
    certainty: Annotated[
        Certainty,
        Field(
            description="proven; a range of answers; set by a bound on the bids, the cap or the floor; found by a"
            " search but not proven; only a screen; incomplete; or not_found."
        ),
    ]
    label: Annotated[str, Field(description="The same in a few words.")]
    basis: Annotated[str, Field(description="How sure it is, and why.")]
    details: Annotated[list[str], Field(description="What else was found.")]
    assumptions: Annotated[list[str], Field(description="What the request and the model take as given.")]
    warnings: Annotated[
        list[str], Field(description="Those of the result and of the clearings inside it, with like ones joined.")
    ]


class WithFinding(TypedDict):
    finding: NotRequired[
        Annotated[StudyFinding, Field(description="At the top of every result, unless an earlier version stored it.")]
    ]
