"""The hooks by which a plugin offers its algebras, boundaries and examples."""

import pluggy

hookimpl = pluggy.HookimplMarker("yangbaxter")
