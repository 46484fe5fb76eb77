"""The multiplicative algorithm (Silvey, Titterington and Torsney 1978), as Zhao's Algorithm 1."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log

from ..criteria.criterion cimport Point
from ..criteria.objective cimport (
    Objective, appraise_all, assess_all, hidden_noise, new_point, value_of,
)
from ..criteria.terms cimport (
    assign_each, duplicate_each, moment_matrices, pack_each, scale_each, update_weights,
)
from ..kernel.batch cimport Batch, first_row
from ..kernel.passes cimport Tally
from ..kernel.selection cimport Design
from ..linalg.dense cimport Matrix, rescale
from ..problem.run cimport conclude, efficiency, review
from ..problem.settings cimport (
    CYCLING, DESCENDING, FIXED_POINT, INFEASIBLE_START, ROUNDING, RUNNING, SINGULAR, UNSET, Status,
)
from ..problem.setup cimport whiten
from ..runtime.arena cimport Arena, new_vector, reserve
from ..runtime.simd cimport simd
from ..runtime.tolerances cimport ILL_CONDITIONED

# A default power is not halved below this.
cdef double LEAST_POWER = 1e-6
# An ascent of so many times the rounding must show as a gain.
cdef double CLEAR_ASCENT = 1e4
# Rows that are a copy already are not packed into a second one, unless they hold fewer numbers.
cdef Py_ssize_t SMALL_COPY = 1 << 21

cdef struct Iterate:
    double* weights
    double total  # of the weights: dividing by it waits for the next pass
    Point* point

cdef struct State:
    Run* run
    Batch* batch
    const Matrix* T      # NULL if the batch is whitened
    Iterate now, next
    double power
    Tally tally          # of the pass from `now` to `next`
    Status verdict       # on the update that led to `now`
    Py_ssize_t witness   # a candidate whose weight moved when last looked at
    const Matrix* dual  # the certificate for `now`
    Matrix* best_Z       # the certificate with the lowest upper bound so far
    double upper


cdef int multiplicative(Run* run) except -1 nogil:
    cdef State state
    cdef Status status = begin(run, &state)
    if status != RUNNING:
        run.status = status
        return 0
    while status == RUNNING:
        multiply_weights(&state)    # steps 1 and 2: w_i g_i^lambda
        status = certify(&state)
        if status == RUNNING:
            status = advance(&state)    # step 3: normalise
    return report(&state, status)


cdef int multiply_weights(State* state) except -1 nogil:
    """One pass gives the sensitivities at `now`, and the weights and moment matrix of `next`."""
    state.run.solution.n_passes += 1
    return update_weights(&state.run.arena, state.run.objective, state.batch, state.T,
                          state.now.point.Z, state.power, 1 / state.now.total, state.now.weights,
                          state.next.weights, state.next.point.M, &state.tally)


cdef Status advance(State* state) except UNSET nogil:
    """Move to `next` unless it is worse. A default power is halved until it is not."""
    cdef Run* run = state.run
    while True:
        state.next.total = state.tally.total
        if not normalise_point(run, &state.next):
            return SINGULAR
        state.verdict = judge(state)
        if state.verdict == RUNNING or run.settings.power or state.power < LEAST_POWER:
            break
        state.power /= 2
        multiply_weights(state)
    if state.verdict == DESCENDING:
        return DESCENDING
    if is_fixed(state):
        return FIXED_POINT
    if run.solution.mean:
        simd.axpy(1 / state.now.total, state.now.weights, run.solution.mean, state.batch.n)
    state.now, state.next = state.next, state.now
    run.solution.n_iter += 1
    return RUNNING


cdef bint normalise_point(Run* run, Iterate* iterate) except -1 nogil:
    """Normalise an iterate's moment matrix and differentiate there. False if it is infeasible."""
    cdef Point* point = iterate.point
    if not 0 < iterate.total < INFINITY:
        return False
    scale_each(run.objective, point.M, 1 / iterate.total)
    if assess_all(&run.arena, run.objective, point) and point.condition < ILL_CONDITIONED:
        return True
    rescale(iterate.weights, run.everything.n, 1 / iterate.total)
    iterate.total = 1
    return appraise_all(&run.arena, run.objective, run.everything, run.T, iterate.weights, point,
                        False)


cdef double gain_noise(const State* state) noexcept nogil:
    cdef const Point* now = state.now.point
    cdef const Point* next = state.next.point
    cdef double noise = now.noise + next.noise
    if state.run.objective.black_box:
        return hidden_noise(state.run.objective, noise)
    if max(now.condition, next.condition) >= ILL_CONDITIONED:  # the rows were whitened afresh
        return noise + state.run.objective.noise
    return noise


cdef Status judge(const State* state) noexcept nogil:
    """DESCENDING if the update loses, CYCLING if it gains nothing of a clear first-order ascent."""
    cdef double gain = (state.next.point.phi - state.now.point.phi) / state.now.point.slope
    cdef double ascent = state.tally.ascent / state.tally.total - 1, noise = gain_noise(state)
    if gain < -noise:
        return DESCENDING
    return CYCLING if gain <= noise and ascent > CLEAR_ASCENT * noise else RUNNING


cdef bint is_fixed(State* state) noexcept nogil:
    """Whether no weight moves by more than rounding."""
    cdef const double* old = state.now.weights
    cdef const double* new = state.next.weights
    cdef double ratio = state.next.total / state.now.total
    cdef Py_ssize_t _, i = state.witness
    for _ in range(state.batch.n):
        if fabs(new[i] - ratio * old[i]) > 8 * DBL_EPSILON * new[i]:
            state.witness = i
            return False
        i = i + 1 if i + 1 < state.batch.n else 0
    return True


cdef double certified_gap(State* state) noexcept nogil:
    """The gradient's own gap. At a singular M that can be poor, and an earlier one may serve."""
    cdef const Point* point = state.now.point
    cdef double gap = log(state.tally.top) + point.noise
    state.dual = point.Z
    if state.best_Z and point.phi + gap < state.upper:
        state.upper = point.phi + gap
        assign_each(state.run.objective, state.best_Z, point.Z)
    elif state.best_Z and point.condition >= ILL_CONDITIONED:
        state.dual = state.best_Z
        return state.upper - point.phi + point.noise
    return gap


cdef Status certify(State* state) except UNSET nogil:
    """Bound the efficiency of `now` over all the candidates, dropped ones included."""
    cdef Run* run = state.run
    cdef Design design = Design(state.batch.n, NULL, state.now.weights, state.now.total)
    cdef double gap = certified_gap(state), noise = state.now.point.noise
    cdef double value = value_of(run.objective, state.now.point.phi, state.tally.top)
    cdef Status status = review(run, &design, value, efficiency(run, max(gap, noise)))
    if status != RUNNING:
        return status
    if run.settings.tol and gap < 1.25 * noise + run.objective.noise / 16:
        return ROUNDING
    return state.verdict


cdef double default_power(const Objective* objective) noexcept nogil:
    cdef double p = objective.terms.goal.p
    if objective.by_gradient or (p == 0 and objective.partial):
        return 0.5
    return 1 / (p + 1)


cdef int allocate(Run* run, Iterate* iterate) except -1 nogil:
    iterate.weights = <double*>reserve(&run.arena, run.everything.n * sizeof(double))
    iterate.total, iterate.point = 1, new_point(&run.arena, run.objective)
    return 0


cdef Status begin(Run* run, State* state) except UNSET nogil:
    cdef Arena* arena = &run.arena
    cdef const double* start = run.settings.start.weights
    cdef Py_ssize_t i, n = run.everything.n
    cdef Status status = whiten(run, run.everything)
    if status != RUNNING:
        return status
    cdef const Objective* objective = run.objective
    run.default_max_iter = 100_000
    state.run, state.batch, state.T = run, run.everything, run.T
    if not run.settings.source.copied or first_row(state.batch, n) * objective.d < SMALL_COPY:
        state.batch, state.T = pack_each(arena, objective, run.everything, run.T), NULL
    allocate(run, &state.now)
    allocate(run, &state.next)
    state.power = run.settings.power or default_power(objective)
    state.verdict, state.witness, state.upper, state.best_Z = RUNNING, 0, INFINITY, NULL
    if objective.partial and not objective.black_box:
        state.best_Z = duplicate_each(arena, objective, state.now.point.Z)
    if run.settings.average:
        run.solution.mean = new_vector(arena, n)
    for i in range(n):
        state.now.weights[i] = start[i] if start else 1. / n
    moment_matrices(arena, objective, state.batch, state.T, state.now.weights, state.now.point.M)
    return RUNNING if normalise_point(run, &state.now) else INFEASIBLE_START


cdef int report(State* state, Status status) except -1 nogil:
    cdef Run* run = state.run
    cdef Design design = Design(state.batch.n, NULL, state.now.weights, state.now.total)
    cdef double* mean = run.solution.mean
    if mean and run.solution.n_iter:
        rescale(mean, design.size, 1. / run.solution.n_iter)
    elif mean:
        simd.axpy(1 / design.total, design.weights, mean, design.size)
    run.status = status
    return conclude(run, &design, state.now.point, state.dual)
