"""The settings that several learners have in common, with their ranges."""

from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field

# Far beyond any useful search, and small enough that a slip of the finger cannot use up memory.
MAX_POPULATION = 20_000
MAX_GENERATIONS = 100_000

RandomState: TypeAlias = int | np.random.RandomState | None

Generations = Annotated[
    int,
    Field(ge=1, le=MAX_GENERATIONS, description="The largest number of generations in a search."),
]
Population = Annotated[
    int,
    Field(ge=4, le=MAX_POPULATION, description="The number of individuals in each generation."),
]
TournamentSize = Annotated[
    int,
    Field(
        ge=1,
        le=1000,
        description="The number of individuals that compete to become a parent. "
        "A larger tournament favours the fittest more strongly.",
    ),
]
CrossoverRate = Annotated[
    float, Field(ge=0, le=1, description="The fraction of offspring that are made by crossover.")
]
Parsimony = Annotated[
    float,
    Field(
        ge=0,
        le=1,
        description="The fraction of the null model's loss that each node must save. "
        "Raise it for a shorter detector.",
    ),
]
MinGain = Annotated[
    float,
    Field(
        ge=0,
        le=1e6,
        description="The smallest gain in log likelihood, in nats, that justifies a node.",
    ),
]
Ridge = Annotated[
    float,
    Field(
        ge=1e-6,
        le=1e6,
        description="The smallest L2 penalty on the weights, which applies where "
        "shrinkage would give less.",
    ),
]
SubjectPenalty = Annotated[
    float,
    Field(
        ge=0,
        le=1000,
        description="The penalty on terms whose effect varies between subjects. Raise "
        "it if the detector transfers poorly.",
    ),
]
