function [folder, cleanup] = scratch_folder()
% A new folder, which goes when CLEANUP does.
folder = tempname();
[made, cause] = mkdir(folder);
if ~made || ~isempty(cause)
    error('plmr:run', 'cannot make the folder %s: %s', folder, cause);
end
cleanup = onCleanup(@() remove(folder));
end

function remove(folder)
if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
end
[~] = rmdir(folder, 's');
end
