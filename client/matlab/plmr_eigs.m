function [V, D, info] = plmr_eigs(A, varargin)
%PLMR_EIGS As EIGS for Hermitian matrices, with a certificate that no eigenvalue is missing.
%   d = PLMR_EIGS(A, K, SIGMA) gives K eigenvalues of A v = lambda v.
%   d = PLMR_EIGS(A, B, K, SIGMA) gives K of A v = lambda B v.
%   d = PLMR_EIGS(AFUN, N, ...) takes a function for A, as EIGS does, and calls it N times.
%   [V, D, INFO] = PLMR_EIGS(...) gives the vectors, the values on a diagonal, and the certificate.
%
%   K is 6 by default. SIGMA says which, and their order:
%       a number                  the nearest first
%       'largestabs', 'lm'        by falling magnitude (the default)
%       'smallestabs', 'sm'       by rising magnitude
%       'largestreal', 'la'       descending
%       'smallestreal', 'sa'      ascending
%       'bothendsreal', 'be'      half from each end, ascending
%   The options of EIGS may follow, as a struct or as pairs. Tolerance (tol), IsCholesky (cholB)
%   and CholeskyPermutation (permB) are obeyed, and the rest, which steer ARPACK, have no effect.
%   Other names go to PLMR_SOLVE.
%
%   INFO.flag is 0 if the answer is certified. Without INFO, one that is not comes with the warning
%   plmr:uncertified. Eigenvalues that were not found are NaN.
%
%   See also PLMR_SOLVE, EIGS.

if nargin == 0
    error('plmr:input', 'plmr_eigs needs a matrix: see help plmr_eigs');
end
[A, B, k, sigma, options] = eigs_arguments(A, varargin);
[folder, cleanup] = scratch_folder(); %#ok<ASGLU>
words = [problem_files(A, B, struct(), folder), option_flags(options, folder)];
with_vectors = nargout > 1;
solve = @(varargin) part_of(words, varargin, folder, with_vectors);

switch sigma.kind
    case 'near'
        found = solve('near', sigma.target, 'k', k);
        ranks = abs(found.values - sigma.target);
    case 'la'
        found = solve('highest', k);
        ranks = -found.values;
    case 'sa'
        found = solve('lowest', k);
        ranks = found.values;
    case 'be'
        found = both_ends(solve, solve('highest', k - floor(k / 2)), floor(k / 2), k, false);
        ranks = found.values;
    case 'lm'
        found = both_ends(solve, solve('highest', k), k, k, true);
        ranks = -abs(found.values);
end
[~, order] = sort(ranks);
found = take(found, order);
info = found.info;
missing = k - numel(order);
vectors = [found.vectors, NaN(size(found.vectors, 1), missing)];
[V, D] = as_outputs([found.values; NaN(missing, 1)], vectors, info, nargout);
end

function part = part_of(words, selection, folder, with_vectors)
[part.values, part.vectors, part.info] = ...
    run_solve([words, option_flags(selection, folder)], folder, with_vectors);
end

function part = take(part, places)
part.values = part.values(places);
part.vectors = part.vectors(:, places);
part.info.error_estimates = part.info.error_estimates(places);
part.info.backward_errors = part.info.backward_errors(places);
end

function found = both_ends(solve, high, lows, k, by_magnitude)
% Adds the lowest to HIGH. BY_MAGNITUDE, only those that outweigh one of HIGH, which then goes.
found = high;
if lows == 0 || high.info.flag ~= 0
    return
end
if by_magnitude
    lowest = solve('lowest', 1);
    if lowest.info.flag == 0 && ~outweighs(lowest.values, high.values(1), high.values)
        return
    end
end
low = solve('lowest', lows);
if by_magnitude
    lows = sum(outweighs(low.values, high.values(1:numel(low.values)), high.values));
    low = take(low, 1:lows);
    high = take(high, lows + 1:k);
end
% Two solves that met in one eigenspace might give one vector twice, so one takes all those copies.
while ~isempty(low.values) && ~isempty(high.values) && high.info.flag == 0
    reach = 1e-8 * abs(low.values) + low.info.error_estimates + high.info.error_estimates(1);
    apart = high.values(1) - low.values > reach;
    if all(apart)
        break
    end
    high = solve('highest', numel(high.values) + sum(~apart));
    low = take(low, find(apart));
end
found.values = [low.values; high.values];
found.vectors = [low.vectors, high.vectors];
found.info = high.info;
if low.info.flag ~= 0
    found.info = low.info;
elseif high.info.flag == 0
    found.info.statement = [low.info.statement, ' ', high.info.statement];
end
found.info.error_estimates = [low.info.error_estimates(:); high.info.error_estimates(:)];
found.info.backward_errors = [low.info.backward_errors(:); high.info.backward_errors(:)];
end

function wins = outweighs(low, high, scale)
% Where they differ by rounding alone, either will do.
wins = -low > high + 8 * eps * max(abs(scale));
end
