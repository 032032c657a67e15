// SPDX-License-Identifier: UNLICENSED
pragma solidity 0.8.37;

/// @notice A token that anyone can mint, and that can misbehave as some real ones do.
contract TestToken {
    enum Quirk {
        None,
        ReturnsNothing,
        ChargesAFee
    }

    Quirk public quirk;
    uint8 public decimals;
    mapping(address owner => uint256) public balanceOf;
    mapping(address owner => mapping(address spender => uint256)) public allowance;
    mapping(address sender => bool) public paused;

    event Transfer(address indexed from, address indexed to, uint256 amount);

    error Paused();

    constructor(uint8 digits, Quirk behaviour) {
        decimals = digits;
        quirk = behaviour;
    }

    function mint(address to, uint256 amount) external {
        balanceOf[to] += amount;
        emit Transfer(address(0), to, amount);
    }

    function pause(address sender, bool isPaused) external {
        paused[sender] = isPaused;
    }

    function approve(address spender, uint256 amount) external returns (bool) {
        allowance[msg.sender][spender] = amount;
        return true;
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        return _move(msg.sender, to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) external returns (bool) {
        allowance[from][msg.sender] -= amount;
        return _move(from, to, amount);
    }

    function _move(address from, address to, uint256 amount) private returns (bool) {
        require(!paused[from], Paused());
        balanceOf[from] -= amount;
        balanceOf[to] += quirk == Quirk.ChargesAFee ? amount - amount / 100 : amount;
        emit Transfer(from, to, amount);
        if (quirk == Quirk.ReturnsNothing) {
            assembly {
                return(0, 0)
            }
        }
        return true;
    }
}

/// @notice Makes a call on someone's behalf, so that the call is not the transaction's own input.
contract Forwarder {
    error Failed();

    function forward(address to, bytes calldata input) external {
        (bool ran,) = to.call(input);
        require(ran, Failed());
    }
}
