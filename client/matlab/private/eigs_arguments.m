function [A, B, k, sigma, options] = eigs_arguments(A, rest)
% Sorts out the arguments of eigs. OPTIONS are pairs for option_flags.
is_function = isa(A, 'function_handle') || ischar(A);
if is_function
    if isempty(rest) || ~is_count(rest{1})
        error('plmr:input', 'a function must be followed by the order of its matrix');
    end
    n = double(rest{1});
    rest(1) = [];
else
    n = size(A, 1);
end
B = [];
if ~isempty(rest) && (isnumeric(rest{1}) || islogical(rest{1})) && ~isscalar(rest{1})
    B = rest{1};
    rest(1) = [];
end
given = {min(6, n), 'lm'};
for place = 1:min(2, numel(rest))
    if ~isempty(rest{place})
        given{place} = rest{place};
    end
end
if ~is_count(given{1})
    error('plmr:input', 'k must be a whole number of at least 1');
end
k = min(double(given{1}), n);
sigma = sigma_of(given{2});
[options, cholesky, permutation] = options_of(rest(3:end));
if cholesky && ~isempty(B)
    B = B' * B;
    if ~isempty(permutation)
        B(permutation, permutation) = B;
    end
end
if is_function
    A = matrix_of(A, n, B, sigma);
end
end

function yes = is_count(value)
yes = isnumeric(value) && isscalar(value) && isreal(value) && value >= 1 && value == fix(value);
end

function sigma = sigma_of(given)
sigma = struct('kind', 'near', 'target', 0);
if isnumeric(given) && isscalar(given) && isfinite(given)
    % The eigenvalues are real, so those nearest a complex number are nearest its real part.
    sigma.target = full(double(real(given)));
    sigma.shift = full(double(given));
    return
end
sigma.shift = 0;
kinds = {'lm', {'lm', 'largestabs'}; 'near', {'sm', 'smallestabs'}
         'la', {'la', 'lr', 'largestreal'}; 'sa', {'sa', 'sr', 'smallestreal'}
         'be', {'be', 'bothendsreal'}};
for row = 1:size(kinds, 1)
    if is_text(given) && any(strcmpi(char(given), kinds{row, 2}))
        sigma.kind = kinds{row, 1};
        return
    end
end
error('plmr:input', ['sigma must be a number, largestabs, smallestabs, largestreal, ' ...
                     'smallestreal or bothendsreal: the eigenvalues are real']);
end

function [options, cholesky, permutation] = options_of(pairs)
if ~isempty(pairs) && isstruct(pairs{1})
    pairs = [reshape([fieldnames(pairs{1}), struct2cell(pairs{1})].', 1, []), pairs(2:end)];
end
if mod(numel(pairs), 2) == 1 || ~all(cellfun(@is_text, pairs(1:2:end)))
    error('plmr:input', 'options must be a struct, or pairs of a name and a value');
end
ignored = {'maxit', 'p', 'v0', 'disp', 'issym', 'isreal', 'spdb', 'fail', 'maxiterations', ...
           'subspacedimension', 'startvector', 'display', 'isfunctionsymmetric', ...
           'issymmetricdefinite', 'failuretreatment'};
options = {};
cholesky = false;
permutation = [];
for place = 1:2:numel(pairs)
    name = lower(char(pairs{place}));
    value = pairs{place + 1};
    switch name
        case {'tol', 'tolerance'}
            % Scripts ask ARPACK for eps, which as a backward error may be out of reach.
            options(end + 1:end + 2) = {'tol', value * ~(value >= 0 && value < 1e-14)};
        case {'cholb', 'ischolesky'}
            cholesky = logical(value);
        case {'permb', 'choleskypermutation'}
            permutation = value;
        case ignored
        otherwise
            options(end + 1:end + 2) = {name, value};
    end
end
end

function A = matrix_of(afun, n, B, sigma)
% For eigenvalues near a shift, the function solves with A - shift B.
inverts = strcmp(sigma.kind, 'near');
largest_inverse = 5000;
if inverts && n > largest_inverse
    error('plmr:input', ['a function that solves with the matrix is taken up to order %d: give ' ...
                         'the matrix itself, which plmr factors'], largest_inverse);
end
columns = cell(1, n);
for column = 1:n
    unit = zeros(n, 1);
    unit(column) = 1;
    product = feval(afun, unit);
    if ~isnumeric(product) || numel(product) ~= n
        error('plmr:input', 'the function must give a vector of %d numbers', n);
    end
    columns{column} = sparse(double(product(:)));
end
A = [columns{:}];
if inverts
    if isempty(B)
        B = speye(n);
    end
    A = inv(full(A)) + sigma.shift * B;
    if norm(A - A', 1) <= sqrt(eps) * norm(A, 1)
        A = (A + A') / 2;
    end
end
end
