"""The search at one size, in both directions, each of which checks the other."""

from dataclasses import dataclass

import numpy as np

from colorot._morph.matching.judging import Verdict, judge
from colorot._morph.matching.pose import Pose, refit_pose, search_pose
from colorot._morph.matching.searching import search
from colorot._morph.matching.strays import with_strays
from colorot._morph.matching.trimming import by_color, rejudge, trim
from colorot._morph.matching.views import View
from colorot._morph.plane import Array, Plane, both, cell_size

# Below this side a search costs little and decides much, so it is done again.
_SMALL_SIDE = 120
# Smaller views have too little detail to tell things apart, and larger ones cost too much.
_STRAY_SIDES = range(64, 200)


@dataclass(frozen=True, eq=False)
class Attempt:
    """Each list has the start's first, and the end's second."""

    views: list[View]
    pose: Pose
    verdicts: list[Verdict]

    @classmethod
    def first(cls, views: list[View]) -> "Attempt":
        # The best pose may be that of one large thing, before a camera that stands still.
        poses = Pose(views[0].shape, np.eye(2), np.zeros(2)), search_pose(views[0], views[1], 7, 5)
        return _best([_round(views, pose, [None, None]) for pose in poses])

    @property
    def plane(self) -> Plane:
        return self.views[0].plane

    @property
    def poses(self) -> tuple[Pose, Pose]:
        return self.pose, self.pose.inverse()

    @property
    def side(self) -> int:
        return max(self.views[0].shape)

    def refined(self, views: list[View]) -> "Attempt":
        """Go on with larger views."""
        shape = views[0].shape
        scale = cell_size(self.views[0].shape, shape)
        guesses = both(self.plane, lambda k: self.plane.resample(self._guess(k), shape))
        attempt = _round(views, self.pose, [scale * guess for guess in guesses])
        if attempt.side < _SMALL_SIDE:
            # On a thumbnail, bricks or windows also fit one place further on.
            pose = search_pose(views[0], views[1], 2, 1)
            fresh = _round(views, pose, [pose.motion(shape), pose.inverse().motion(shape)])
            attempt = _best([attempt, fresh])
            return _round(views, attempt.pose, [each.motion for each in attempt.verdicts])
        return attempt

    def _guess(self, side: int) -> Array:
        own, other = self.verdicts[side], self.verdicts[1 - side]
        if self.side not in _STRAY_SIDES:
            return own.motion
        return with_strays(self.views[side], self.views[1 - side], self.poses[side], own, other)

    def trimmed(self) -> "Attempt":
        first, last = self.views
        views, poses = by_color(first, last, self.verdicts[0]), self.poses
        sides = [(views[k], views[1 - k], poses[k], self.verdicts[k]) for k in (0, 1)]
        motions = both(self.plane, lambda k: trim(*sides[k]))
        verdicts = both(self.plane, lambda k: rejudge(*sides[k], motions[k], motions[1 - k]))
        return Attempt(self.views, self.pose, verdicts)


def _best(attempts: list[Attempt]) -> Attempt:
    return max(attempts, key=lambda each: sum(verdict.agrees.sum() for verdict in each.verdicts))


def _round(views: list[View], pose: Pose, guesses: list[Array | None]) -> Attempt:
    plane, poses = views[0].plane, (pose, pose.inverse())
    sides = [(views[k], views[1 - k], poses[k]) for k in (0, 1)]
    motions = both(plane, lambda k: search(*sides[k], guesses[k]))
    verdicts = both(plane, lambda k: judge(*sides[k], motions[k], motions[1 - k]))
    pose = refit_pose(pose, verdicts[0].motion, verdicts[0].agrees, any(plane.periodic))
    return Attempt(views, pose, verdicts)
