"""What each flag on an R means, in a reader's words."""

UNCONFIRMED_JUMP, LEVEL_CHANGED, INCOMPLETE = "unconfirmed jump", "level changed", "incomplete"
MEANINGS = {
    "early": "Many of the infectors fell ill before the series begins, so their number is assumed.",
    "few cases": "There are too few cases around this day to say much.",
    "no report": "This day's count is missing or was set aside, so R comes from other days.",
    INCOMPLETE: "Reports for this day are still coming in, or look as if they are.",
    UNCONFIRMED_JUMP: "The newest report is far above those before it. It may be a backlog or an "
    "outbreak, and only the next reports can tell.",
    LEVEL_CHANGED: "The share of infections that is reported may have changed overnight, so the "
    "interval covers both readings: a change in reporting, and a change in R.",
    "poor fit": "The fitted counts miss the reports here by more than noise allows, so R may be "
    "wrong by more than its interval says.",
    "not yet seen": "Most of this day's infections have not been reported yet, so R rests on the "
    "days before.",
}
