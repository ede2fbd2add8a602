"""The processes that share a solve: one alone, or the ranks of an MPI communicator."""

from colorot._ranks.share import Share
from colorot._ranks.team import ALONE, Communicator, Team, team_of

__all__ = ["ALONE", "Communicator", "Share", "Team", "team_of"]
