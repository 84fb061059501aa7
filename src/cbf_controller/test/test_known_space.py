"""A map beside a lidar."""

import numpy as np
from sensed_floor import Drive, room

from dadee_core.maps import OccupancyMap


def half_known(**settings):
    """The map knows 2 m of a room of 8 m."""
    cells = np.full((140, 180), -1, np.int8)
    cells[50:90, 70:110] = 0
    drive = Drive(room(), **settings)
    drive.controller.set_map(OccupancyMap(cells, 0.05, (-4.5, -3.5, 0.0)))
    return drive


def test_a_maps_unknown_cells_open_where_the_lidar_sees_them_free():
    drive = half_known()
    drive.hold((0.5, 0), 5)
    assert drive.place.real > 2


def test_a_route_leads_through_them():
    drive = half_known(mode="goal")
    drive.controller.set_goal((2.5, 0.0))
    drive.hold((0, 0), 10)
    assert abs(drive.place - 2.5) < 0.4


def test_a_robot_beyond_the_maps_edge_stands_and_says_so():
    drive = Drive(room())
    drive.controller.set_map(OccupancyMap(np.zeros((20, 20), np.int8), 0.05, (5.0, 5.0, 0.0)))
    assert drive.step((0.5, 0)).command == (0, 0) and "beyond the edge" in drive.last.reason


def test_the_markers_are_given_what_is_occupied_and_what_is_free():
    occupied, free = Drive(room()).controller._senses.remembered(np.array([1, 4.5]))
    assert list(free) == [1] and abs(occupied - 4).min() < 0.05
