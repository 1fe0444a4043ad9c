"""The Galactic field itself, which the product evaluates only along a path."""

import numpy as np

from uhecrfit.physics.galactic_field.tracking import _compiled


def field_microgauss(field, position_kpc):
    """The field at Galactocentric positions: (..., 3) -> (..., 3)."""
    position = np.asarray(position_kpc, dtype=float)
    columns = np.array(position.reshape(-1, 3).T, order="C")
    values = np.empty_like(columns)
    arguments = field.parameters, columns, values
    _compiled("field_at", field, *arguments)(*arguments)
    inside = np.linalg.norm(position, axis=-1, keepdims=True) <= field.edge_kpc
    return np.where(inside, values.T.reshape(position.shape), 0.0)
