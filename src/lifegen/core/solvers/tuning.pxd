"""The tuned numbers of the solvers. Each quoted value is what the C compiler sees.

Steps and radii are on the scales of the links, where 1 is a factor of e. Gains and margins are in
log-likelihood. benchmarks/ and tests/estimation/test_peaks.py show what a change does.
"""

cdef extern from *:
    # ---- Newton's method, for one sample and for a regression
    const double FINE "1e-9"  # the last step of a final climb; taking it leaves its square
    const double FINE_IN_SUMS "1e-7"  # the same in a regression, whose longer sums round more
    const double ON_SKETCH "1e-3"  # the same on a thinned sample, which is only a start
    const double FIRST_RADIUS "1.5"  # starts are matched to the data, and so seldom far off
    const double LARGEST_RADIUS "12.0"  # crosses the range of doubles in the steps allowed
    const double LEAST_RADIUS "1e-12"  # no shorter step changes a parameter
    const double OPEN_RADIUS "0.1"  # within a smaller one, a lack of gain says nothing of a limit
    const double ROUNDING "1e-14"  # of a log-likelihood: relative, and then absolute
    const double LEAST_NOISE "1e-13"
    const double CLOSE_STEP "5e-4"  # within this step and gain, the quadratic model is trusted
    const double CLOSE_GAIN "1e-3"
    const double CLOSE_FALL "1e-4"  # so a value may then fall by this much, as rounding
    const double ROUNDED_STEP "1e-6"  # a last step that rounding keeps from shrinking further
    const int SLOW_POLISH "5"  # close steps; Newton's method needs two, so more show rounding
    const int MOST_POLISH "13"  # close steps that still have not reached a peak
    const double PROGRESS "1e-3"  # a climb that gains less is idle
    const double IDLE_RADIUS "2.0"  # and its steps are cut to this, so as not to overshoot
    const double IDLE_WAY "6.0"  # the distance after which an idle climb has reached a limit
    const double ROUGH_IDLE_WAY "2.0"  # the same for one that only looks for the basin
    const double LEFT_TO_GAIN "2e-4"  # by an idle climb that stops; a limit is promised to 1e-3
    const double DEAD_GAIN "1e-9"  # a direction that has no more to give is left alone
    const double STIFF "0.05"  # the curvature of a direction across a ridge
    const int MOST_CORRECTIONS "3"  # of a step, back to a ridge that has curved away from it
    const double REACH "1e299"  # of a parameter, each way from 1: a step beyond is still a double
    const double PLAIN_REACH "2e143"  # the same in the data's own unit, with room for any other
    const double MODERATE_REACH "1e9"  # the same on the flank of a spike
    const double ROUGH_GAIN "1e-4"  # from which such a climb stops
    const double UNSHRUNK "0.3"  # a Newton step that is still so long leads to a limit, not a peak
    const double LEVEL_GAIN "0.02"  # of a unit step at a limit; with more to gain, it is unbounded
    const double FLAT_VARIANCE "2.0"  # summed over the links: such a peak may have a neighbour
    const double SUSPECT_VARIANCE "100.0"  # in a regression: such a peak may be a level ridge
    const double FAR_UNIT "0.1"  # a real parameter's unit grows by this share of its distance
    const double CONDITION "1e8"  # of an information matrix whose inverse keeps eight digits

    # ---- The search from many starts
    const double SCOUTING "0.03"  # the last step of a climb that only looks for the basin
    const double SAME_PEAK "1e-7"  # between two peaks that are one: absolute, and then relative
    const double SAME_PEAK_SHARE "1e-11"
    const double SAME_LIMIT "1e-6"  # a limit that is no higher is only a point further out
    const double TIE "1e-6"  # between two endings, beyond what their last steps could explain
    const double AGREEMENT "1e-5"  # between climbs that are counted as having met
    const double SAME_BASIN "2e-3"  # between two scouts, if they are also within SAME_PLACE
    const double SAME_PLACE "0.1"
    const double FAR_OUT "18.0"  # from here on, a climb that is still going out meets few peaks
    const double ORDINARY "3.0"  # the log of a parameter that is no runaway
    const double SAME_WAY "0.4"  # between such parameters, of two climbs to one slow limit
    const double NEAR_LIMIT "0.5"  # climbs to one limit stop at heights that differ so much
    const double OVER_LIMIT "0.5"  # the flank of a spike gains less than this by the spike itself
    const double OVER_PEAK "3.0"  # a peak so far below ordinary members is no estimate to trust
    const double IDLE_CURVATURE "1e-4"  # in a parameter of a term that has all but vanished
    const double CLEAR_LEAD "1.0"  # of an ending on a sketch, which all the rows will not reverse
    const double LONG_LEAD "0.01"  # the same for a sketch with so many rows that it is as good
    const int MOST_DISCARDED "8"  # endings on a spike, for which another is followed up
    const double SCAN_STEP "0.2"  # along a threshold, where a shallow peak can be narrow
    const int SCAN_STEPS "60"  # each way, which span a factor of e^12
    const double SCAN_TOLERANCE "1e-5"  # enough to rank neighbours on that profile
    const int WARM_STEPS "60"  # of a climb from a start that is known to be near
    const int LOCAL_STEPS "150"  # of a climb that no search will follow

    # ---- Batches
    const double SPLIT_GAP "1.0"  # two endings so close could change places in another sample
    const int SPLIT_ONE_IN "100"  # samples; with more, some hide a second peak between long steps
    const int SAMPLES_PER_PILOT "2048"  # a search costs as much as many samples in lanes

    # ---- A batch's shared starts, with three parameters
    const double VANISHING "25.0"  # a step in a term's weight that leaves nothing of it
    const double FAR_PILOT "1e4"  # a parameter of a peak from which no stations are laid
    const double STATION_STEP "0.5"  # along a profile, at first
    const int STATION_STEPS "20"  # each way, which span a factor of e^19
    const double STATION_GAP "1.0"  # the least between starts; two tops are seldom nearer
    const double GUIDE_DEPTH "30.0"  # below a pilot's peak; at 12, a limit still won 1 in 1,000
    const double NUDGE "1.2"  # a change of scale that takes a cliff past its life
    const double LOPSIDED "2.0"  # the ratio of the falls, each way, that shows one
    const double NARROW_GAP "0.5"  # in spacings; a peak in a wider one is too low to win
    const double GUIDED_RADIUS "0.5"  # of a first step, which should only regain the ridge
    const double ON_RIDGE "0.5"  # the gain of a step from a point whose slope is the ridge's own
    const double JOINED "0.4"  # between two climbs that will end alike
    const double HOPE "12.0"  # unit steps, each with the present gain, that a climb is allowed
    const double HOPELESS "0.1"  # below the best, if it is left even so
    const double BESIDE_SPIKE "1e-6"  # of the spread: a threshold so near a life, and still rising
    const double UNLIKE "12.0"  # a gain over every start, which shows a sample unlike the pilots
    const double OUTLYING "2e-3"  # the chance of so early a first failure, or so late a last
    const double TOO_LEVEL "1e-11"  # the gain of a step from a limit, whose way is then unknown
    const double LEVEL_WITH "1e-3"  # between a peak and a limit that a full search must rank
    const double FAR_PEAK "1e6"  # a parameter beyond which a peak may be taken for a limit
    const double QUICK_LIMIT "1e12"  # one that is not reached by here may be such a peak
    const int SAMPLES_PER_AUDIT "1024"  # a search costs as much as 20 to 50 guided samples

    # ---- Tracing a ridge
    const int TRACE_STEPS "60"  # evaluations, after which a search is cheaper
    const int CLOSE_TRACE_STEPS "150"  # the same at the CLOSE pace, whose steps are shorter
    const int MOST_STUMBLES "6"  # steps back, each to a third: a thousandth of the first
    const double SLOPING "0.1"  # below this slope a ridge may be levelling off
    const double GENTLE "0.05"  # below this, its steps may be twice as long
    const double FAINT "0.01"  # below this, they are hurried on to the limit
    const double LEVELLED_SLOPE "1e-4"  # from which the rest of the rise is extrapolated
    const double DEAD "1e-10"  # a slope that is all rounding
    const double SHRINKING "0.6"  # towards a peak, each Newton step is under this share of the last
    const double TELLING "0.5"  # a stride so long shows how the slope changes
    const double CAREFUL "0.3"  # a stride that is safe off the ridge, or past a peak
    const double IN_SIGHT "1.1"  # from the ridge: its height can still be bounded
    const double STEADY "0.05"  # the mismatch of slope and curvature in an exponential tail
    const double STEADY_RATE "0.02"  # the change in its rate, which is checked from FAST_RATE on
    const double FAST_RATE "1.5"
    const double OVERSHOOT "1.6"  # a walk aims at so many depths, so that one step usually does
    const double STICKY "1.5"  # the ratio of curvatures at which a ridge changes its pivot

    # ---- A log-concave location-scale family
    const double CONCAVE_STEP "1e-8"  # the last, in location/scale and relative in 1/scale
    const double CONCAVE_ROUGH "1e-5"  # the same on a sketch
    const int CONCAVE_STEPS "60"  # ten times the usual number
    const double WIDEST_Z "8.0"  # of a start, at which no kernel overflows
    const double HIGHEST_Z "4.0"  # of a start or a step, beyond which exp(z) swamps the sums
    const int LANE_STEPS "10"  # in lanes, after which a sample is solved alone
    const double CLUSTER_COST "0.022"  # a failure; no sum of squares that cost less had a rival
    const int STRAGGLER_ONE_IN "64"  # so few cost less on their own than another pass does

    # ---- Large samples
    const double CONDENSED_SHIFT "1e-6"  # in standard errors: the error that pooling rows may make
    const double CONDENSED_ERROR "1e-11"  # the same in the log-likelihood, relative
