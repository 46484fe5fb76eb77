from .polytope cimport Polytope
from .pool cimport Pool
from .run cimport Design, Run
from .selection cimport Subset

# Under constraints: the weights of all the candidates, and the multipliers that price them.
cdef struct Holdings:
    double* weights
    Subset* support    # the members, and all others with weight
    Subset* vertex     # those above their lower bounds in the best linear move at the last prices
    double* y          # for the sum of the weights, and then for each constraint
    double penalty     # on breaking a constraint
    double shortfall   # the penalty that the last solve paid
    double scale       # that was put on its dual afterwards
    int rounds         # at this penalty, without feasible weights
    bint feasible      # the weights meet the constraints, and have a finite merit
    bint met           # they have met them at some time, with or without that

# Members that each stand for several candidates, and may move as far as all of those together.
cdef struct Proxies:
    const Subset* listed
    double inflation


cdef Subset* eligible(Run* run) except NULL nogil
cdef Holdings* new_holdings(Run* run) except NULL nogil
cdef int hold_at_caps(Run* run, Holdings* holdings, const Subset* capped) except -1 nogil
cdef double charge(Run* run, Holdings* holdings, Pool* pool) except -9e99 nogil
cdef const Subset* let_go(Run* run, Holdings* holdings, const Subset* members,
                          const Subset* kept) except NULL nogil
cdef Subset* exchanges(Run* run, const Holdings* holdings, Pool* pool) except NULL nogil
cdef Polytope* free_members(Run* run, Holdings* holdings, const Subset* members,
                            const Proxies* proxies, Design* held) except NULL nogil
cdef Design* room_for_design(Run* run) except NULL nogil
cdef void copy_design(const Holdings* holdings, Design* design) noexcept nogil
cdef Design* held_design(Run* run, const Holdings* holdings) except NULL nogil
cdef bint raise_penalty(Holdings* holdings, double top, double accuracy) noexcept nogil
