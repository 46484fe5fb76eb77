/* The tolerances that several modules share. One that a single module needs is at its top. */

/* Condition numbers of a whitened moment matrix, whose Cholesky factor loses about as many digits. */
#define HEADING_SINGULAR 1e3 /* steps that keep raising it are likely to end at a singular M */
#define WELL_CONDITIONED 1e4 /* twelve digits are left, so the factor is as good as one by QR */
#define NEARLY_SINGULAR 1e6  /* a subsystem's design is then most likely heading for a singular M */
#define ILL_CONDITIONED 1e9  /* seven are left, too few for a gradient that must meet tol */
#define CHOLESKY_FAILS 1e12  /* four are left, too few to tell a gain from a loss */

/* The share of unit size below which a pivot, a singular value or a residual is only rounding:
   a few hundred units in the last place, for sums of as many terms. */
#define ROUNDING_LEVEL 1e-13
/* Its square root, roughly: the same for a factor of a matrix that was rounded whole. */
#define ROOT_ROUNDING_LEVEL 1e-7

/* A gap to which an interior method tells the weights that tend to zero from those that do not. */
#define TIGHT_GAP 1e-10

/* A number between these can be multiplied by any entry of ordinary size without overflow. */
#define SAFE_LEAST 1e-200
#define SAFE_MOST 1e200
#define DBL_TINY 1e-300 /* stands for zero where a logarithm or a quotient follows */

/* Work is counted in multiply-adds. A call on small matrices costs so many, whatever their size. */
#define CALL_WORK 2e4
