"""The power that a multirotor draws, with the constants that Murray & Raj (2020) use."""

import math
from typing import Any

import numpy as np

#: In kg and m/s², and the frame's tilt in level flight.
_FRAME_MASS, _GRAVITY, _TILT = 1.5, 9.8, math.radians(10)
#: The coefficients of lift and of drag, by squared air speed.
_LIFT, _DRAG = 0.0279, 0.0296
#: The coefficients of the induced power, and of the blades' profile power.
_INDUCED, _DOWNWASH, _PROFILE = 0.8554, 0.3051, 0.3177


def watts(parcel: Any, air_speed: float = 0.0, vertical_speed: float = 0.0) -> Any:
    """With a parcel of so many kg, which may be an array. The speeds are in m/s."""
    weight = (_FRAME_MASS + parcel) * _GRAVITY
    thrust = np.hypot(weight - _LIFT * (air_speed * math.cos(_TILT)) ** 2, _DRAG * air_speed**2)
    through_rotors = vertical_speed / 2 + np.sqrt(vertical_speed**2 / 4 + thrust / _DOWNWASH**2)
    return _INDUCED * thrust * through_rotors + _PROFILE * thrust**1.5 + _DRAG * air_speed**3
