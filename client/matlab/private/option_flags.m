function [flags, parameters] = option_flags(pairs, folder)
% The flags of `plmr solve` for pairs of a name and a value.
flags = {};
parameters = struct();
for place = 1:2:numel(pairs)
    if ~is_text(pairs{place}) || isempty(regexp(char(pairs{place}), '^[A-Za-z][\w-]*$', 'once'))
        error('plmr:input', 'options are pairs of a name and a value, such as ''lowest'', 10');
    end
    name = strrep(lower(char(pairs{place})), '_', '-');
    value = pairs{place + 1};
    flag = ['--', name];
    if any(strcmp(name, {'format', 'vectors', 'detach', 'dry-run', 'sweep', 'help'}))
        error('plmr:input', '%s is for the command line alone', name);
    elseif strcmp(name, 'parameters')
        parameters = checked_parameters(value);
    elseif is_text(value)
        flags{end + 1} = [flag, '=', char(value)]; %#ok<AGROW>
    elseif ~(isnumeric(value) || islogical(value)) || ~isreal(value)
        error('plmr:input', '%s must be text, true, false or real numbers', name);
    elseif strcmp(name, 'fixed')
        flags = [flags, fixed_flag(value, folder)]; %#ok<AGROW>
    elseif any(strcmp(name, {'hz', 'absolute', 'certify', 'stabilize', 'refine', 'tls'}))
        flags = [flags, switch_flag(name, value)]; %#ok<AGROW>
    else
        if strcmp(name, 'k')
            flag = '-k';
        end
        numbers = arrayfun(@(x) lower(sprintf('%.17g', x)), full(value(:).'), ...
                           'UniformOutput', false);
        flags = [flags, {flag}, numbers]; %#ok<AGROW>
    end
end
end

function parameters = checked_parameters(parameters)
is_real = @(value) isnumeric(value) && isscalar(value) && isreal(value) && isfinite(value);
if ~isstruct(parameters) || ~isscalar(parameters) || ~all(cellfun(is_real, struct2cell(parameters)))
    error('plmr:input', 'parameters must be a struct of real numbers');
end
end

function flags = fixed_flag(rows, folder)
if islogical(rows)
    rows = find(rows);
end
flags = {};
if any(rows(:) < 1 | rows(:) ~= fix(rows(:)))
    error('plmr:input', 'fixed must be whole row numbers from 1, or a logical mask');
elseif ~isempty(rows)
    file = fullfile(folder, 'fixed.txt');
    write_text(file, sprintf('%d\n', rows));
    flags = {['--fixed=', file]};
end
end

function flags = switch_flag(name, on)
flags = {};
if on && ~strcmp(name, 'certify')
    flags = {['--', name]};
elseif ~on && any(strcmp(name, {'certify', 'stabilize', 'refine'}))
    flags = {['--no-', name]};
end
end
