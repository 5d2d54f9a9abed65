function words = problem_files(problem, second, parameters, folder)
% Writes what is not in a file yet, and gives the command's words that name the problem.
names = fieldnames(parameters).';
if iscell(problem)
    if ~isempty(second)
        error('plmr:input', 'terms are the whole problem, and take no second matrix');
    end
    lines = cellfun(@(name) sprintf('%s = %.17e', quoted(name), parameters.(name)), names, ...
                    'UniformOutput', false);
    if ~isempty(lines)
        lines = [{'[parameters]'}, lines];
    end
    lines = [lines, term_lines(problem, folder)];
    words = {fullfile(folder, 'terms.toml')};
    write_text(words{1}, sprintf('%s\n', lines{:}));
    return
end
words = {matrix_file(problem, 'A', folder, false)};
if ~isempty(second)
    words{2} = matrix_file(second, 'B', folder, false);
end
words = [words, cellfun(@(name) sprintf('--set=%s=%.17g', name, parameters.(name)), names, ...
                        'UniformOutput', false)];
end

function lines = term_lines(terms, folder)
if isempty(terms) || ~ismatrix(terms) || ~any(size(terms, 2) == [2 3])
    error('plmr:input', 'terms must have a row {expression, matrix} for each term');
end
lines = {};
for row = 1:size(terms, 1)
    [f, matrix] = terms{row, 1:2};
    plus_adjoint = size(terms, 2) == 3 && isequal(terms{row, 3}, true);
    if isnumeric(f) && isscalar(f) && isreal(f)
        f = sprintf('%.17g', f);
    elseif ~is_text(f)
        error('plmr:input', 'term %d must begin with an expression such as ''exp(-lambda)''', row);
    end
    if ~(is_text(matrix) && strcmp(matrix, 'identity'))
        matrix = matrix_file(matrix, sprintf('term%d', row), folder, plus_adjoint);
    end
    lines = [lines, {'[[term]]', ['f = ', quoted(f)], ['matrix = ', quoted(matrix)]}]; %#ok<AGROW>
    if plus_adjoint
        lines{end + 1} = 'plus_adjoint = true'; %#ok<AGROW>
    end
end
end

function file = matrix_file(matrix, label, folder, may_be_any)
% An absolute path, which the command cannot take for a flag.
if is_text(matrix)
    file = char(matrix);
    if file(1) ~= '/'
        file = [pwd(), '/', file];
    end
    return
end
if ~(isnumeric(matrix) || islogical(matrix)) || ~ismatrix(matrix) || isempty(matrix) ...
        || size(matrix, 1) ~= size(matrix, 2)
    error('plmr:input', '%s must be a square matrix, or the name of a file', label);
end
A = sparse(double(matrix));
% From a file, one triangle would stand for both.
if ~may_be_any && istriu(A) ~= istril(A)
    error('plmr:input', '%s is triangular, and so not Hermitian', label);
end
if isa(matrix, 'single') && norm(A - A', 1) <= 8 * eps('single') * norm(A, 1)
    A = (A + A') / 2; %#ok<NASGU>
end
file = fullfile(folder, [label, '.mat']);
save('-v6', file, 'A');
end

function text = quoted(text)
% As a TOML string.
pieces = num2cell(char(text));
special = double(char(text)) < 32 | ismember(char(text), ['"\', char(127)]);
pieces(special) = cellfun(@(c) sprintf('\\u%04X', double(c)), pieces(special), ...
                          'UniformOutput', false);
text = ['"', pieces{:}, '"'];
end
