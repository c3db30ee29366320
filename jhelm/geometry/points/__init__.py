"""Bodies through a user's points: their order, the curve that is fitted, and any doubts."""
