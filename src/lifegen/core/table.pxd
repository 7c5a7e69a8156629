"""The kernel table: all that the core knows of a family. Generated modules fill one in.

A block holds up to BLOCK rows by columns: entry `column*BLOCK + row`. The columns of "terms" are
the value, the gradient, and the Hessian's lower triangle by rows. Add new members at a struct's end,
here and in table.h, so that the modules of earlier versions still compile.
"""

cdef extern from "simd.h":
    ctypedef void kernel "LG_KERNEL"  # as a return type: compile for several instruction sets
    ctypedef double* output "lg_output"  # overlaps no input
    enum:
        BLOCK "LG_BLOCK"
        LANES "LG_LANES"
        VECTORISED "LG_VECTORISED"

cdef enum:
    TABLE_VERSION = 4  # raise it, and its twin in codegen/emit, with any change to this file
    MAX_PARAMETERS = 8
    MAX_FEATURES = 16
    MAX_TERMS = 45  # 1 + 8 + 8*9/2

cdef enum:  # kinds of row; the first three have kernels
    FAILURE, RIGHT, LEFT, LOWER, UPPER
    ENTRY, CUTOFF, OPENS, CLOSES  # the ages within which a unit was on record, like RIGHT to UPPER
    SEGMENTS

cdef enum:  # what a parameter of a standardised family determines, as bits
    LOCATION = 1
    SCALE = 2

cdef extern from "table.h":
    ctypedef void (*Map "lg_map")(const double* given, output out) noexcept nogil
    ctypedef void (*RowMap "lg_row_map")(int n, const double* x, output out) noexcept nogil
    ctypedef void (*Terms "lg_row_terms")(
        int n, const double* given, const double* rows, output out
    ) noexcept nogil

    ctypedef struct Kernel "lg_kernel":
        RowMap features  # the work that depends on the data alone
        # Of the parameters, then a unit for each, and a block of features. A derivative is for a
        # change of one unit, so that it can be a double at any parameter that is.
        Terms terms
        int feature_count
        bint affine  # in the features, whose means are then sufficient statistics
        double floor  # the log probability below which `terms` loses digits

    ctypedef struct Standard "lg_standard":  # z = (g(x) - location)/scale
        RowMap transform  # g(x) and log g'(x)
        RowMap terms[3]  # of z, with derivatives in z
        RowMap curvatures[3]  # their second derivatives alone, which seldom need a logarithm
        Map to_standard  # parameters -> location, scale
        Map from_standard  # location, scale -> each parameter and its two partial derivatives
        Map tangents[3]  # xi -> the tangent of the ratio (2), and z times the ratio (3)
        Map gap_tangents  # xi, xi_below, mass -> three tangent planes
        bint exact_failure  # z f'/f is a quadratic, and tangents[FAILURE] gives it exactly
        bint concave
        int varies  # LOCATION, SCALE or both
        int determines[2]
        double reference[2]  # the parameters of one simple member
        double quartiles[3]

    ctypedef struct Family "lg_family":
        int size
        double low[MAX_PARAMETERS]
        double high[MAX_PARAMETERS]
        Kernel kernels[3]
        Map support
        bint moves[2]  # whether each end of the support depends on the parameters
        bint piecewise  # whether the pdf changes its formula within the support
        Terms quantile  # of the cumulative hazard; NULL without a formula
        Map rescale  # parameters, unit -> parameters; NULL if the family is not closed under it
        Map start  # mean, sd, median, min, max -> parameters, NaN where the spec gives none
        int shift, lower_end, upper_end, corner  # see codegen.derive.symmetry.Roles
        const Standard* standard  # NULL without `standardized`
        int closed  # bits: parameters whose estimate may be their lower bound itself
        # The FAILURE and RIGHT terms for LANES members at once. Parameter j is at j*LANES + lane,
        # and a block holds up to BLOCK/LANES rows of each: entry column*BLOCK + row*LANES + lane.
        Terms lanes[2]
        Terms slopes  # of x itself, for the log pdf and u = log x: d/du, its gradient, and d2/du2
