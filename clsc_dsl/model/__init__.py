"""The mixed-integer model of a network, as a linopy model and as LP and MPS files."""

from clsc_dsl.model.compiled import Built, Compiled
from clsc_dsl.model.compiler import Common, check_bounds, common_ground, compile_model, compile_stochastic

__all__ = ["Built", "Common", "Compiled", "check_bounds", "common_ground", "compile_model", "compile_stochastic"]
