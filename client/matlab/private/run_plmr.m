function [status, output, messages] = run_plmr(words, folder)
% Runs the plmr command. Its words travel in the environment, so the shell reads none as code.
files = {fullfile(folder, 'output'), fullfile(folder, 'messages')};
texts = [{library_path()}, files, {program()}, words];
names = arrayfun(@(place) sprintf('PLMR_WORD_%d', place), 1:numel(texts), 'UniformOutput', false);
cleanup = onCleanup(@() forget(names));
for place = 1:numel(texts)
    setenv(names{place}, texts{place});
end
% The user's own shell, which starts this, may be of another kind.
status = system(['/bin/sh -c ''', sprintf('LD_LIBRARY_PATH="$%s" >"$%s" 2>"$%s"', names{1:3}), ...
                 sprintf(' "$%s"', names{4:end}), ' </dev/null''']);
if any(status == [126 127])
    error('plmr:run', ['cannot run the program plmr: install it on PATH, or set PLMR_BIN_DIR to ' ...
                       'its folder\n%s'], fileread(files{2}));
end
output = fileread(files{1});
messages = strtrim(strrep([newline(), fileread(files{2})], [newline(), 'plmr: '], newline()));
end

function file = program()
installed = fullfile(fileparts(mfilename('fullpath')), '..', '..', '..', '..', 'bin');
for folder = {getenv('PLMR_BIN_DIR'), installed}
    file = fullfile(folder{1}, 'plmr');
    if ~isempty(folder{1}) && exist(file, 'file') == 2
        return
    end
end
file = 'plmr';
end

function text = library_path()
% MATLAB puts its own older libraries first, on which other programs fail to start.
text = getenv('LD_LIBRARY_PATH');
if ~exist('OCTAVE_VERSION', 'builtin')
    folders = strsplit(text, ':');
    text = strjoin(folders(~strncmp(folders, matlabroot(), numel(matlabroot()))), ':');
end
end

function forget(names)
for name = names
    setenv(name{1}, '');
end
end
