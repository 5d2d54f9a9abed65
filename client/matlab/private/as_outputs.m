function [V, D] = as_outputs(values, vectors, info, outputs)
% As eigs gives them: the values alone, or the vectors and a diagonal matrix.
if info.flag ~= 0 && outputs < 3
    warning('plmr:uncertified', '%s', info.statement);
end
V = values;
D = [];
if outputs > 1
    V = vectors;
    D = diag(values);
end
end
