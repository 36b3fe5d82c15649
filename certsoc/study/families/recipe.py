"""The parameters of a generated instance."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """Everything that decides an instance. `families.recipe` validates one and fills in its defaults."""

    family: str
    kind: str
    digits: int
    blocks: int
    dim: int
    rows: int
    depth: int  # 0 where the family has none
    density: float
    seed: int
    order: int | None = None  # set where the cones are semidefinite, and `dim` is then that of its triangle

    @property
    def cone(self) -> str:
        return "PSD" if self.order else "Q"

    @property
    def name(self) -> str:
        """Unique to the recipe, and safe as part of a file name."""
        depth = f"-depth{self.depth}" if self.depth else ""
        density = f"-density{self.density!r}" if self.density < 1 else ""
        cone = f"order{self.order}" if self.order else self.dim
        shape = f"{self.blocks}x{cone}-rows{self.rows}"
        return f"{self.family}-{self.kind}-digits{self.digits}-{shape}{depth}{density}-seed{self.seed}"
