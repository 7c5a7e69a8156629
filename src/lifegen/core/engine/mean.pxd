from lifegen.core.table cimport Family


cdef struct Nodes:  # where the integrand last lay; a width of 0 for not yet known
    double centre, width
    int first, last, stride  # in the table of offsets

cdef bint mean_terms(
    const Family* family, const double* theta, Nodes* nodes, double tolerance, double* terms
) noexcept nogil
