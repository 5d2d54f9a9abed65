function [values, vectors, info] = run_solve(words, folder, with_vectors)
% Runs `plmr solve`, and raises an error unless it has an answer, if only a short one.
[succeeded, bad_input, short, interrupted] = deal(0, 2, 3, 130);
vector_file = fullfile(folder, 'vectors.npy');
words = [{'solve', '--format=json', '--quiet'}, words];
if with_vectors
    words{end + 1} = ['--vectors=', vector_file];
end
[status, output, messages] = run_plmr(words, folder);
if status == bad_input
    error('plmr:input', '%s', messages);
elseif status == interrupted
    error('plmr:interrupted', 'the job was cancelled');
elseif ~any(status == [succeeded short]) || isempty(output)
    error('plmr:run', 'plmr ended with status %d: %s', status, messages);
end

answer = jsondecode(output);
values = numbers_named('value', output);
info = struct('flag', double(status == short), 'statement', answer.certificate.statement, ...
              'certificate', answer.certificate, ...
              'error_estimates', numbers_named('error_estimate', output), ...
              'backward_errors', numbers_named('backward_error', output), ...
              'stats', answer.stats, 'messages', messages);
vectors = zeros(answer.problem.order * with_vectors, numel(values));
if with_vectors && ~isempty(values)
    vectors = read_vectors(vector_file, answer.problem.order, numel(values));
end
end

function numbers = numbers_named(name, json)
% Octave's jsondecode loses the last bits. Inside a string, a quote has a backslash before it.
found = regexp(json, ['"', name, '": *([^,}\s]+)'], 'tokens');
numbers = reshape(cellfun(@(token) str2double(token{1}), found), [], 1);
end

function vectors = read_vectors(file, order, count)
% The command writes NumPy's format 1, with one whole vector after another.
stream = fopen(file, 'r', 'ieee-le');
if stream < 0
    error('plmr:run', 'plmr could not write the vectors to %s', file);
end
cleanup = onCleanup(@() fclose(stream));
fseek(stream, 8, 'bof');
header = fread(stream, [1, fread(stream, 1, 'uint16')], 'char=>char');
numbers = fread(stream, Inf, 'double');
if ~isempty(strfind(header, 'c16')) %#ok<STREMP>
    numbers = complex(numbers(1:2:end), numbers(2:2:end));
end
vectors = reshape(numbers, order, count);
end
