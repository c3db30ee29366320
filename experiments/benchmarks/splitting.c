/* The splitting step as plain loops with no pivoting: the limit for jhelm's step on a CPU.
 *
 * psi is (n + 2, m + 2). `lines` (9, n) holds each line's across, mixed, drift, d_xi and dd_xi,
 * and `rows` (6, m) each row's d_eta and dd_eta. The factors `along` (3, n) and `across` (3, m, n)
 * are the multipliers, the pivots' reciprocals, and the upper diagonal over the pivots.
 */
#include <math.h>

static double step(int n, int m, double half, const double *restrict lines, const double *restrict rows,
            const double *restrict source, const double *restrict along,
            const double *restrict across, double *restrict psi, double *restrict a,
            double *restrict b) {
  double sheared[m + 2], largest[n];
  for (int j = 0; j < n; j++) {
    const double *before = psi + j * (m + 2), *here = before + m + 2, *after = here + m + 2;
    const double *c = lines + j;
    for (int i = 0; i < m + 2; i++)
      sheared[i] = c[n] * (c[3 * n] * before[i] + c[4 * n] * here[i] + c[5 * n] * after[i]) +
                   c[2 * n] * here[i];
    for (int i = 0; i < m; i++) {
      const double *w = rows + i;
      a[j * m + i] =
          half * (c[6 * n] * before[i + 1] + c[7 * n] * here[i + 1] + c[8 * n] * after[i + 1] +
                  c[0] * (w[3 * m] * here[i] + w[4 * m] * here[i + 1] + w[5 * m] * here[i + 2]) +
                  w[0] * sheared[i] + w[m] * sheared[i + 1] + w[2 * m] * sheared[i + 2] +
                  source[j * m + i]);
    }
  }

  for (int j = 1; j < n; j++)
    for (int i = 0; i < m; i++) a[j * m + i] -= along[j] * a[(j - 1) * m + i];
  for (int i = 0; i < m; i++) a[(n - 1) * m + i] *= along[2 * n - 1];
  for (int j = n - 2; j >= 0; j--)
    for (int i = 0; i < m; i++)
      a[j * m + i] = along[n + j] * a[j * m + i] - along[2 * n + j] * a[(j + 1) * m + i];

  const double *multiplier = across, *reciprocal = across + m * n, *upper = across + 2 * m * n;
  for (int j = 0; j < n; j++) b[j] = a[j * m];
  for (int i = 1; i < m; i++)
    for (int j = 0; j < n; j++)
      b[i * n + j] = a[j * m + i] - multiplier[i * n + j] * b[(i - 1) * n + j];
  for (int k = (m - 1) * n; k < m * n; k++) b[k] *= reciprocal[k];
  for (int i = m - 2; i >= 0; i--)
    for (int k = i * n; k < (i + 1) * n; k++) b[k] = reciprocal[k] * b[k] - upper[k] * b[k + n];

  for (int j = 0; j < n; j++) largest[j] = 0;
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++)
      largest[j] = fabs(b[i * n + j]) > largest[j] ? fabs(b[i * n + j]) : largest[j];
  double change = 0;
  for (int j = 0; j < n; j++) {
    for (int i = 0; i < m; i++) psi[(j + 1) * (m + 2) + i + 1] += b[i * n + j];
    change = largest[j] > change ? largest[j] : change;
  }
  return change;
}

/* Several steps in one call, so that the call's own cost does not count. */
double steps(int count, int n, int m, double half, const double *lines, const double *rows,
             const double *source, const double *along, const double *across, double *psi,
             double *a, double *b) {
  double change = 0;
  while (count--) change = step(n, m, half, lines, rows, source, along, across, psi, a, b);
  return change;
}
