function [V, D, info] = plmr_solve(problem, varargin)
%PLMR_SOLVE Certified eigenpairs of a sparse Hermitian problem, linear or nonlinear.
%   d = PLMR_SOLVE(A, SELECTION...) gives eigenvalues of A v = lambda v, ascending.
%   d = PLMR_SOLVE(A, B, SELECTION...) gives those of A v = lambda B v.
%   d = PLMR_SOLVE(TERMS, SELECTION...) gives those of sum f(lambda) A v = 0, where TERMS has a row
%   for each term, as in {'1', K; '-lambda', 'identity'; 'exp(-lambda)', C}. True in a third column
%   adds the term's conjugate transpose.
%   [V, D, INFO] = PLMR_SOLVE(...) gives the vectors, the values on a diagonal, and the certificate.
%
%   A matrix may be the name of a file, and A alone that of a problem file. The selection is one of
%       'interval', [LOW HIGH]     'lowest', K     'highest', K     'up_to', X
%       'near', S, 'k', K          'above', S, 'k', K               'below', S, 'k', K
%   Further pairs are the flags of `plmr solve`, such as 'hz', true, 'tol', 1e-12, 'domain',
%   [LOW HIGH] and 'report', 'modes.html'. 'fixed' takes rows' numbers or a mask, and 'parameters'
%   a struct of numbers.
%
%   INFO.flag is 0 if none is missing and all are accurate, and INFO.statement says so in words.
%   Without INFO, an answer that is not certified comes with the warning plmr:uncertified.
%
%   See also PLMR_EIGS.

if nargin == 0
    error('plmr:input', 'plmr_solve needs a problem: see help plmr_solve');
end
second = [];
if mod(numel(varargin), 2) == 1
    second = varargin{1};
    varargin(1) = [];
end
[folder, cleanup] = scratch_folder(); %#ok<ASGLU>
[flags, parameters] = option_flags(varargin, folder);
operands = problem_files(problem, second, parameters, folder);
[values, vectors, info] = run_solve([operands, flags], folder, nargout > 1);
[V, D] = as_outputs(values, vectors, info, nargout);
end
